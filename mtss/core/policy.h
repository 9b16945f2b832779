/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * Which stack lends, among those that have a gap. To add a policy, add it here and, at the same
 * place in the order, to `Lender` in the testbed's manifest model.
 */
#ifndef MTSS_CORE_POLICY_H
#define MTSS_CORE_POLICY_H

#include "records.h"

enum mtss_policy { MTSS_FEWEST_LENT, MTSS_MOST_FREE, MTSS_POLICIES };

#define MTSS_WORST_SCORE 0xfffffff

/*
 * The stack with the lowest score lends, and the first wins a tie. Each stack has its own size of
 * page, so they are compared in bytes.
 */
static inline uint32_t mtss_score(const struct mtss_stack *stack, enum mtss_policy policy)
{
    uint32_t lent = (uint32_t)stack->lent << stack->shift;

    if (MTSS_UNLIKELY(policy == MTSS_MOST_FREE))
        return MTSS_WORST_SCORE - (((uint32_t)stack->lendable << stack->shift) - lent);
    return lent;
}

#endif

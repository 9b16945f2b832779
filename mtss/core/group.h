/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/* Setting up a group, and its list of stacks. */
#ifndef MTSS_CORE_GROUP_H
#define MTSS_CORE_GROUP_H

#include "policy.h"

/* A `page_size` of 0 gives a group in which nothing is lent: an overflow finds no room. */
void mtss_group_init(struct mtss_group *group, uint32_t page_size, enum mtss_policy policy);

/* Returns the size of the record for `size` bytes of frames, in pages of `page_size`. */
uint32_t mtss_stack_record_bytes(uint32_t size, uint32_t page_size);

/*
 * Prepares a zeroed record of that size, for the memory [base, top). That is `size` bytes for a
 * pool, and MTSS_SEGMENT_EXTRA more for a task. Both ends are multiples of 8.
 */
void mtss_stack_init(struct mtss_stack *stack, uintptr_t base, uintptr_t top, uint32_t size,
                     uint32_t page_size, bool lends);

/* The stack comes after the others, but before the pool. */
void mtss_group_add(struct mtss_group *group, struct mtss_stack *stack);
void mtss_group_add_pool(struct mtss_group *group, struct mtss_stack *pool);

/* The stack must be vacant, with no page lent, and may not be the only one. */
void mtss_group_remove(struct mtss_group *group, struct mtss_stack *stack);

/* Returns the first stack that holds the address, or NULL. */
static inline struct mtss_stack *mtss_stack_at(const struct mtss_group *group, uintptr_t address)
{
    struct mtss_stack *stack = group->stacks;

    while (stack && (address < stack->base || address >= stack->top))
        stack = stack->next;
    return stack;
}

/* Returns the resident of `stack`, or of the next stack that has one; or NULL. */
static inline struct mtss_task *mtss_resident_from(struct mtss_stack *stack)
{
    while (stack && !stack->resident.id)
        stack = stack->next;
    return stack ? &stack->resident : NULL;
}

#define MTSS_FOR_EACH_TASK(group, task)                                                            \
    for (task = mtss_resident_from((group)->stacks); task;                                         \
         task = mtss_resident_from(mtss_home(task)->next))

#endif

/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * The page maps. This file knows nothing of addresses or stack pointers: the caller says how many
 * pages of each stack may be lent. Every operation reads each page's owner at most three times.
 */
#ifndef MTSS_CORE_PAGES_H
#define MTSS_CORE_PAGES_H

#include "records.h"

/* Finds the lowest gap of at least `least` pages, and up to `most` of them. */
bool mtss_pages_find(struct mtss_stack *stack, unsigned int least, unsigned int most,
                     struct mtss_extent *found);

/*
 * The same in the group's best lender, for `bytes` and up to `spare` bytes more. A `slow` search
 * has the same result, but looks through every stack as if each had been refused.
 */
bool mtss_pages_choose(const struct mtss_group *group, uint32_t bytes, uint32_t spare, bool slow,
                       struct mtss_extent *found);

/* Are all `count` pages just below `page` free? */
bool mtss_pages_free_below(const struct mtss_stack *stack, unsigned int page, unsigned int count);

void mtss_pages_take(const struct mtss_extent *extent, uint8_t owner);

/* Frees those pages of `extent` that `owner` holds, and returns their number. */
unsigned int mtss_pages_give(const struct mtss_extent *extent, uint8_t owner);

#endif

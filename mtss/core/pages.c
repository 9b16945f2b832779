/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
#include "pages.h"

#include "policy.h"

/* Returns the first page of the lowest `count` free ones, which may end beyond the lendable. */
static unsigned int lowest_fit(struct mtss_stack *stack, unsigned int count)
{
    const uint8_t *map = stack->owner;
    unsigned int first = stack->first_free, high = stack->high;
    unsigned int last, page;

    while (first < high && map[first] != MTSS_FREE_PAGE)
        stack->first_free = ++first;
    last = first + count - 1;

    /* Try each place from its far end, so that one lent page rules out many. */
    for (;;) {
        while (last < high && map[last] != MTSS_FREE_PAGE)
            last += count;
        /* The page below `high` is lent, and all from there up are free. */
        if (last >= high)
            return high;
        first = last + 1 - count;
        for (page = last; page > first && map[page - 1] == MTSS_FREE_PAGE; page--)
            continue;
        if (page == first)
            return first;
        last = page + count - 1;
    }
}

bool mtss_pages_find(struct mtss_stack *stack, unsigned int least, unsigned int most,
                     struct mtss_extent *found)
{
    unsigned int first = lowest_fit(stack, least);
    unsigned int end = stack->lendable, page;

    if (first + least > end)
        return false;
    if (end - first > most)
        end = first + most;
    if (first < stack->high) {
        for (page = first + least; page < end && stack->owner[page] == MTSS_FREE_PAGE; page++)
            continue;
        end = page;
    }

    found->stack = stack;
    found->first = first;
    found->count = end - first;
    return true;
}

MTSS_APART bool mtss_pages_choose(const struct mtss_group *group, uint32_t bytes, uint32_t spare,
                                  bool slow, struct mtss_extent *found)
{
    const struct mtss_stack *pool = group->pool;
    enum mtss_policy policy = group->policy;
    /* The pool scores 0 and comes last, so a search that waits for that score sees every stack. */
    uint32_t best = ~0U, unbeatable = pool || slow ? 0 : 1;
    struct mtss_extent ignored;

    for (struct mtss_stack *stack = group->stacks; stack; stack = stack->next) {
        unsigned int least;
        uint32_t score;

        if (stack->lendable <= stack->lent)
            continue;
        if ((uint32_t)(stack->lendable - stack->lent) << stack->shift < bytes)
            continue;
        score = stack == pool ? 0 : 1 + mtss_score(stack, policy);
        least = mtss_pages_for(stack, bytes);
        if (score >= best) {
            if (slow)
                mtss_pages_find(stack, least, least, &ignored);
        } else if (mtss_pages_find(stack, least, least + (spare >> stack->shift), found)) {
            if (score <= unbeatable)
                return true;
            best = score;
        }
    }
    return best != ~0U;
}

bool mtss_pages_free_below(const struct mtss_stack *stack, unsigned int page, unsigned int count)
{
    if (count > page)
        return false;
    while (count--)
        if (stack->owner[--page] != MTSS_FREE_PAGE)
            return false;
    return true;
}

void mtss_pages_take(const struct mtss_extent *extent, uint8_t owner)
{
    struct mtss_stack *stack = extent->stack;
    unsigned int end = extent->first + extent->count;

    for (unsigned int page = extent->first; page < end; page++)
        stack->owner[page] = owner;
    stack->lent += extent->count;
    if (stack->high < end)
        stack->high = end;
    if (stack->first_free == extent->first)
        stack->first_free = end;
}

unsigned int mtss_pages_give(const struct mtss_extent *extent, uint8_t owner)
{
    struct mtss_stack *stack = extent->stack;
    unsigned int end = extent->first + extent->count;
    uint8_t *map = stack->owner;
    unsigned int page, freed = 0, lent;

    for (page = extent->first; page < end; page++) {
        if (map[page] == owner) {
            map[page] = MTSS_FREE_PAGE;
            freed++;
        }
    }
    lent = stack->lent - freed;
    stack->lent = lent;
    if (stack->first_free > extent->first)
        stack->first_free = extent->first;

    if (!lent) {
        stack->high = 0;
        return freed;
    }
    /* Some page is lent, and ends this loop. */
    page = end == stack->high && freed == extent->count ? extent->first : stack->high;
    while (map[page - 1] == MTSS_FREE_PAGE)
        page--;
    stack->high = page;
    return freed;
}

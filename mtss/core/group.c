/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
#include "group.h"

#include "port.h"

/*
 * A task borrows two pages or this many bytes, whichever is less, if the frame fits; otherwise
 * twice that or more. Shorter segments fit more gaps, but the task must ask for one more often.
 */
#define LEAST_SEGMENT 256U

/*
 * Each segment wastes its header and its tail, so a task that already holds many pages gets up to
 * half as many again, but no more than this. What it does not use is trimmed when memory runs
 * short.
 */
#define MOST_SPARE 2048

/* No stack is as large. */
#define NO_SEGMENT_FITS 0x7fffffff

void mtss_group_init(struct mtss_group *group, uint32_t page_size, enum mtss_policy policy)
{
    group->stacks = group->pool = group->last_lender = NULL;
    group->least_segment = 2 * page_size < LEAST_SEGMENT ? 2 * page_size : LEAST_SEGMENT;
    if (!page_size)
        group->least_segment = NO_SEGMENT_FITS;
    group->most_spare = mtss_port_worst_case() ? 0 : MOST_SPARE;
    group->policy = policy;
}

static unsigned int shift_for(uint32_t size, uint32_t page_size)
{
    unsigned int shift = 0;

    while (1U << shift < page_size || size >> shift > MTSS_MAX_PAGES)
        shift++;
    return shift;
}

uint32_t mtss_stack_record_bytes(uint32_t size, uint32_t page_size)
{
    uint32_t bytes = __builtin_offsetof(struct mtss_stack, owner);

    bytes += size >> shift_for(size, page_size);
    return (bytes + sizeof(void *) - 1) / sizeof(void *) * sizeof(void *);
}

void mtss_stack_init(struct mtss_stack *stack, uintptr_t base, uintptr_t top, uint32_t size,
                     uint32_t page_size, bool lends)
{
    stack->base = base;
    stack->top = top;
    stack->shift = shift_for(size, page_size);
    stack->lends = lends;
    stack->lendable = lends ? size >> stack->shift : 0;
}

void mtss_group_add(struct mtss_group *group, struct mtss_stack *stack)
{
    struct mtss_stack **link = &group->stacks;

    while (*link != group->pool)
        link = &(*link)->next;
    stack->next = *link;
    *link = stack;
    group->last_lender = stack;
}

void mtss_group_add_pool(struct mtss_group *group, struct mtss_stack *pool)
{
    mtss_group_add(group, pool);
    group->pool = pool;
}

void mtss_group_remove(struct mtss_group *group, struct mtss_stack *stack)
{
    struct mtss_stack **link = &group->stacks;

    while (*link != stack)
        link = &(*link)->next;
    *link = stack->next;
    group->last_lender = group->stacks;
}

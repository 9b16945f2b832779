/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * The core's state, all of which its caller owns. The core never sleeps, allocates or stops a task:
 * it answers "here is a segment" or "no room", and the port decides what follows.
 *
 * It takes no lock either. While it runs, no other task of the group may.
 *
 * Each byte here is paid for once by every task, so the fields are narrow, and in an order that
 * leaves no padding. For the same reason a port puts its own fields among them.
 */
#ifndef MTSS_CORE_RECORDS_H
#define MTSS_CORE_RECORDS_H

/* The port's: the processor's header, the standard integer types, and MTSS_PORT_*_FIELDS. */
#include "mtss_config.h"

#include "layout.h"

#define MTSS_LIKELY(condition)   __builtin_expect(!!(condition), 1)
#define MTSS_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* Never inlined: it would take registers from the rest of an ordinary borrow, and slow that. */
#define MTSS_APART __attribute__((__noinline__, __flatten__))

/* One user of stack: a task, a thread or a child. */
struct mtss_task {
    uintptr_t segment; /* its current one, unless the port keeps that elsewhere while it runs */
    uint32_t borrowed; /* bytes */
    uint16_t margin;
    uint8_t id;       /* what page maps call it, from 1 up; 0 in a stack that is vacant */
    bool checked : 1; /* it has checks, so it borrows and lends */
    MTSS_PORT_TASK_FIELDS
};

/*
 * Memory that can be lent: a task's stack, or a pool. It outlives its resident while any page is
 * lent. Pages are lent from the end that the resident reaches last.
 *
 *     page 0                      high          lendable
 *     | lent | hole | lent | lent | free | free | the resident's frames |
 */
struct mtss_stack {
    struct mtss_task resident; /* first, so that one pointer serves for both */
    struct mtss_stack *next;
    uintptr_t base, top;
    uint16_t lendable;   /* no page from here up may be lent */
    uint16_t lent;       /* how many are */
    uint16_t high;       /* no page from here up is lent */
    uint16_t first_free; /* no page below it is free */
    uint8_t shift;       /* a page has 1 << shift bytes */
    bool lends : 1;
    MTSS_PORT_STACK_FIELDS
    uint8_t owner[]; /* of each page, or MTSS_FREE_PAGE */
};

#define MTSS_FREE_PAGE 0

/* Stacks that lend to each other. */
struct mtss_group {
    struct mtss_stack *stacks;      /* the pool comes last */
    struct mtss_stack *pool;        /* lends before any other; or NULL */
    struct mtss_stack *last_lender; /* where a segment is likeliest to lie */
    uint32_t least_segment;         /* bytes that a fresh segment has at least */
    uint16_t most_spare;            /* and that it has beyond its need */
    uint8_t policy;                 /* an enum mtss_policy */
    MTSS_PORT_GROUP_FIELDS
};

/* Adjoining pages of one stack. */
struct mtss_extent {
    struct mtss_stack *stack;
    unsigned int first, count;
};

static inline struct mtss_stack *mtss_home(const struct mtss_task *task)
{
    return (struct mtss_stack *)task;
}

/* Returns the task's first segment, which lies in its own stack. */
static inline struct mtss_segment *mtss_first(const struct mtss_task *task)
{
    return (struct mtss_segment *)mtss_home(task)->top - 1;
}

static inline uintptr_t mtss_bottom(const struct mtss_task *task,
                                    const struct mtss_segment *segment)
{
    return segment->limit - task->margin;
}

static inline bool mtss_holds(const struct mtss_task *task, const struct mtss_segment *segment,
                              uintptr_t sp)
{
    return MTSS_LIKELY(sp >= mtss_bottom(task, segment)) && MTSS_LIKELY(sp <= (uintptr_t)segment);
}

/* Returns the bytes that a stack's resident may fill with frames. */
static inline uint32_t mtss_stack_size(const struct mtss_stack *stack)
{
    return stack->top - stack->base - MTSS_SEGMENT_EXTRA;
}

static inline uintptr_t mtss_page_address(const struct mtss_stack *stack, unsigned int page)
{
    return stack->base + ((uintptr_t)page << stack->shift);
}

static inline uintptr_t mtss_page_at(const struct mtss_stack *stack, uintptr_t address)
{
    return (address - stack->base) >> stack->shift;
}

static inline unsigned int mtss_pages_for(const struct mtss_stack *stack, uint32_t bytes)
{
    return ((bytes - 1) >> stack->shift) + 1;
}

#endif

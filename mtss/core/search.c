/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
#include "search.h"

#include "group.h"
#include "pages.h"
#include "segments.h"

/* The task's cached segments must have been dropped. */
static void measure_lendable(struct mtss_task *task)
{
    struct mtss_stack *home = mtss_home(task);

    if (home->lends) {
        uintptr_t unused = mtss_floor(task, mtss_first(task)) - home->base;

        /* Only a spoilt header could put the floor outside the stack. */
        home->lendable = unused <= mtss_stack_size(home) ? unused >> home->shift : 0;
    }
}

void mtss_refresh_lendable(struct mtss_group *group, struct mtss_task *task)
{
    if (task->checked) {
        mtss_drop_cached(group, task, mtss_current(task));
        measure_lendable(task);
    }
}

/* Lowers the bottom of the task's first segment to `low` or below, if that memory is free. */
static bool extend_first(struct mtss_task *task, intptr_t low)
{
    struct mtss_stack *home = mtss_home(task);
    intptr_t free = mtss_first_bottom(home);

    if (MTSS_UNLIKELY(low >= free)) {
        if (low < (intptr_t)mtss_bottom(task, mtss_first(task)))
            mtss_lower_bottom(task, mtss_first(task), free);
        return true;
    }
    /* What does not fit below sp can fit only a hole. */
    home->lendable = home->high;
    return false;
}

/* The same for a later segment, which does not reach `low` yet. */
static MTSS_APART bool extend_borrowed(struct mtss_group *group, struct mtss_task *task,
                                       struct mtss_segment *segment, intptr_t low)
{
    struct mtss_extent extent;
    unsigned int page;

    if (mtss_port_is_unmapped(task, segment))
        return false;
    extent.stack = mtss_lender_of(group, task, segment);
    if (!extent.stack || low < (intptr_t)extent.stack->base)
        return false;
    page = mtss_page_at(extent.stack, mtss_bottom(task, segment));
    extent.first = mtss_page_at(extent.stack, low);
    extent.count = page - extent.first;
    if (!mtss_pages_free_below(extent.stack, page, extent.count))
        return false;
    mtss_port_taking(task, &extent, false);
    mtss_take(group, task, &extent);
    mtss_lower_bottom(task, segment, mtss_page_address(extent.stack, extent.first));
    return true;
}

struct mtss_segment *mtss_borrow(struct mtss_group *group, struct mtss_task *task,
                                 struct mtss_segment *now, const struct mtss_extent *extent)
{
    uintptr_t low = mtss_page_address(extent->stack, extent->first);
    uintptr_t high = mtss_page_address(extent->stack, extent->first + extent->count);

    mtss_port_taking(task, extent, true);
    mtss_take(group, task, extent);
    mtss_port_granted(task, low, high, true);
    return mtss_open(task, now, low, high);
}

/*
 * A task that was pushed out of its own stack gets a whole gap of it back. Many small segments
 * would waste what its size allows for.
 */
static MTSS_APART unsigned int whole_gap(struct mtss_stack *home, unsigned int count)
{
    struct mtss_extent gap;

    return !mtss_port_worst_case() && mtss_pages_find(home, count, ~0U, &gap) ? gap.count : count;
}

/* Returns the length of a segment for `bytes`. Short ones come in two lengths: see group.c. */
static uint32_t length_for(const struct mtss_group *group, uint32_t bytes)
{
    uint32_t least = group->least_segment;

    bytes += MTSS_SEGMENT_EXTRA;
    if (bytes <= least)
        return least;
    return bytes > 2 * least ? bytes : 2 * least;
}

struct mtss_segment *mtss_find_segment(struct mtss_group *group, struct mtss_task *task,
                                       struct mtss_segment *now, uintptr_t sp, uint32_t bytes)
{
    intptr_t low = sp - bytes - MTSS_RESERVE;
    struct mtss_extent extent;
    uint32_t spare;

    mtss_drop_cached(group, task, now);
    if (MTSS_LIKELY(now == mtss_first(task))) {
        if (MTSS_UNLIKELY(extend_first(task, low)))
            return now;
    } else {
        measure_lendable(task);
        if (MTSS_UNLIKELY(low >= (intptr_t)mtss_bottom(task, now)) ||
            (!mtss_port_worst_case() && extend_borrowed(group, task, now, low)))
            return now;
    }

    spare = task->borrowed / 2 < group->most_spare ? task->borrowed / 2 : group->most_spare;
    if (MTSS_UNLIKELY(!mtss_pages_choose(group, length_for(group, bytes), spare,
                                         mtss_port_worst_case(), &extent)))
        return NULL;
    if (MTSS_UNLIKELY(extent.stack == mtss_home(task)))
        extent.count = whole_gap(extent.stack, extent.count);
    return mtss_borrow(group, task, now, &extent);
}

void mtss_trim_all(struct mtss_group *group)
{
    struct mtss_task *task;

    MTSS_FOR_EACH_TASK(group, task)
        if (task->borrowed)
            mtss_trim(group, task);
}

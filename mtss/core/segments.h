/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * A task's chain of segments: the first, the live ones up to the current one, which holds sp, and
 * then the cached ones that it has returned from. The slow path enters a cached segment by itself.
 *
 * The headers lie in stack memory, where a task's own bug can spoil them. So the page maps, not the
 * headers, decide what is freed, and every walk is bounded.
 *
 * A task that was paused half way between two segments must be sent back to the start of that move
 * before it is passed to any function here.
 */
#ifndef MTSS_CORE_SEGMENTS_H
#define MTSS_CORE_SEGMENTS_H

#include "port.h"

/* What `next` points to where there is no next segment. No frame fits it. */
extern const struct mtss_segment mtss_no_segment;

static inline struct mtss_segment *mtss_current(struct mtss_task *task)
{
    return (struct mtss_segment *)*mtss_port_current(task);
}

static inline bool mtss_has_next(const struct mtss_segment *segment)
{
    return segment->next != (uintptr_t)&mtss_no_segment;
}

/* Returns at least as many segments as the task has. */
static inline unsigned int mtss_most_segments(const struct mtss_task *task)
{
    return 1 + task->borrowed / MTSS_MIN_PAGE + mtss_port_count_unmapped(task);
}

/* Goes from the current segment back to the first. `left` is an unsigned variable to count in. */
#define MTSS_FOR_EACH_LIVE(group, task, segment, left)                                             \
    for (segment = mtss_current(task), left = mtss_most_segments(task); segment && left--;         \
         segment = mtss_segment_before(group, task, segment))

/* Returns the lowest byte with which a task can start in the vacant stack: pages may be lent. */
static inline uintptr_t mtss_first_bottom(const struct mtss_stack *stack)
{
    return mtss_page_address(stack, stack->high);
}

/* Makes a task the resident of a vacant stack, from `bottom` up. Its sp is then mtss_first(). */
struct mtss_task *mtss_task_start(struct mtss_stack *stack, uint8_t id, bool checked,
                                  uint32_t guard, uintptr_t bottom);

/* Frees all that the task has borrowed, and leaves its stack vacant, to be lent whole. */
void mtss_task_end(struct mtss_group *group, struct mtss_task *task);

/* Writes the header of a next segment over [low, high), which the task owns by now. */
struct mtss_segment *mtss_open(struct mtss_task *task, struct mtss_segment *now, uintptr_t low,
                               uintptr_t high);

/* Makes the next segment the current one, as the slow path would after its push. */
void mtss_enter(struct mtss_task *task, struct mtss_segment *next, uintptr_t resume_sp);

/* Returns the stack that lent the segment to the task, or NULL if none did. */
struct mtss_stack *mtss_lender_of(const struct mtss_group *group, const struct mtss_task *task,
                                  const struct mtss_segment *segment);

/* Returns the segment before this one, or NULL at the first or at a spoilt header. */
struct mtss_segment *mtss_segment_before(const struct mtss_group *group,
                                         const struct mtss_task *task,
                                         const struct mtss_segment *segment);

/* The task owns the bytes from `low` up to the segment by now. */
void mtss_lower_bottom(struct mtss_task *task, struct mtss_segment *segment, uintptr_t low);

/* Gives the task these pages, and keeps the lender's resident above them. */
void mtss_take(struct mtss_group *group, struct mtss_task *task, const struct mtss_extent *extent);

/* Frees the segments that follow this one. */
void mtss_drop_cached(struct mtss_group *group, struct mtss_task *task,
                      struct mtss_segment *segment);

/* Takes the task out of every page map, and leaves its headers as they are. */
void mtss_give_all(struct mtss_group *group, struct mtss_task *task);

/* Frees every segment but the first, whatever the headers say. */
void mtss_drop_all(struct mtss_group *group, struct mtss_task *task);

/*
 * Returns the lowest address of a live segment that the task may touch without another check. Its
 * cached segments must have been dropped.
 */
uintptr_t mtss_floor(struct mtss_task *task, const struct mtss_segment *segment);

/* Gives back the whole pages that lie unused at the low end of the task's borrowed segments. */
void mtss_trim(struct mtss_group *group, struct mtss_task *task);

/* Makes the live segment that holds `sp` the current one, if any does. Later ones stay cached. */
bool mtss_unwind(const struct mtss_group *group, struct mtss_task *task, uintptr_t sp);

/* Returns the bytes of frames that the task holds, in all its live segments but private ones. */
uint32_t mtss_depth(const struct mtss_group *group, struct mtss_task *task);

#endif

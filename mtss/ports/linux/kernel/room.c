// SPDX-License-Identifier: GPL-2.0
/* Everything that is tried for a task that has overflowed, in order. */
#include "internal.h"

/*
 * Once the group has swapped, a task may be alive that lending alone would have
 * stopped.  It must not push another out of its own stack, into segments whose waste
 * that one's size does not allow for.  So the owner gets its pages back by swapping.
 */
static noinline bool may_lend(struct mtss_task *task, s32 low)
{
	struct mtss_stack *home = mtss_home(task);

	if (!mtss_refresh())
		return false;
	if (!mtss_group.has_swapped || mtss_current(task) != mtss_first(task) ||
	    low < (s32)home->base)
		return true;
	mtss_drop_cached(&mtss_group, task, mtss_first(task));
	return low >= (s32)mtss_first_bottom(home) || !mtss_swap_may_begin();
}

/* Look once through the group's free pages.  @now is the current task's segment. */
static struct mtss_segment *find_segment(struct mtss_task *task, struct mtss_segment *now, u32 sp,
					 u32 bytes)
{
	if (unlikely(mtss_group.stale) && !may_lend(task, sp - bytes - MTSS_RESERVE))
		return NULL;
	return mtss_find_segment(&mtss_group, task, now, sp, bytes);
}

/* What is left to try when find_segment() finds nothing. */
static noinline struct mtss_segment *find_segment_after_trimming(struct mtss_task *task, u32 sp,
								 u32 bytes)
{
	struct mtss_segment *found;
	bool counted = false;

	if (!(mtss_group.flags & MTSS_GROUP_SHARE))
		return NULL;
	mtss_begin_asking(task);
	do {
		if (!mtss_group.swapping)
			mtss_trim_all(&mtss_group);
		found = find_segment(task, mtss_current(task), sp, bytes);
		if (!found && mtss_group.flags & MTSS_GROUP_HEAP)
			found = mtss_borrow_from_heap(task, bytes + MTSS_SEGMENT_EXTRA +
							    task->borrowed / 2);
		if (!found && mtss_group.flags & MTSS_GROUP_SWAP)
			found = mtss_swap_room(task, sp, bytes, mtss_may_wait(task));
	} while (!found && mtss_wait_for_room(task, bytes, &counted) &&
		 !(found = find_segment(task, mtss_current(task), sp, bytes)));
	return found;
}

/*
 * Find @bytes, and the reserve, for the current task.  Return its current segment if
 * they now lie below @sp; or a new, next segment if they lie below that one's
 * header; or NULL if the task is out of stack.  May sleep.
 */
struct mtss_segment *mtss_make_room(struct mtss_task *task, u32 sp, u32 bytes)
{
	if (unlikely(bytes > MTSS_MAX_STACK))
		return NULL;
	return find_segment(task, mtss_current(task), sp, bytes) ?:
	       find_segment_after_trimming(task, sp, bytes);
}

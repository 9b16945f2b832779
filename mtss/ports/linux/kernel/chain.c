// SPDX-License-Identifier: GPL-2.0
/* What Linux adds to the core's handling of a task's chain of segments. */
#include "internal.h"

/* Catch up with the tasks that have run since.  Return false if no page may be lent. */
bool mtss_refresh(void)
{
	struct mtss_task *task;

	if (mtss_group.swapping)
		return false;
	/* This sends each later overflow through may_lend(). */
	mtss_group.stale = mtss_group.has_swapped;
	for_each_task(task) {
		if (task->stale && task->checked) {
			mtss_restart_interrupted_move(task);
			mtss_refresh_lendable(&mtss_group, task);
		}
		task->stale = false;
	}
	return true;
}

/* Open a next segment in the program's own memory.  @task must have its extras. */
struct mtss_segment *mtss_open_private(struct mtss_task *task, int which, u32 low, u32 bytes)
{
	struct mtss_segment *now = mtss_current(task);
	u32 high = round_down(low + bytes, 8);

	low = ALIGN(low, 8);
	mtss_drop_cached(&mtss_group, task, now);
	/* One that lies in a frame is the task's already. */
	if (!mtss_stack_at(&mtss_group, low))
		mtss_port_granted(task, low, high, true);
	return mtss_extras(task)->private[which] = mtss_open(task, now, low, high);
}

struct mtss_segment *mtss_borrow_from_heap(struct mtss_task *task, u32 bytes)
{
	struct mtss_stack *stack = mtss_stack_from_heap(bytes);

	if (!stack)
		return NULL;
	return mtss_borrow(&mtss_group, task, mtss_current(task),
			   &(struct mtss_extent){ stack, 0, mtss_page_at(stack, stack->top) });
}

/* Leave @task only its first segment, whatever its headers say. */
void mtss_return_to_first(struct mtss_task *task)
{
	mtss_drop_all(&mtss_group, task);
	if (mtss_group.extras) {
		memset(mtss_extras(task)->private, 0, sizeof(mtss_extras(task)->private));
		mtss_extras(task)->swapped_segments = 0;
	}
}

/*
 * Make the live segment that holds @sp the current one.  Those after it stay cached,
 * unless one may be private: __morestack must never enter such a segment.
 */
bool mtss_return_to(struct mtss_task *task, u32 sp)
{
	if (!mtss_unwind(&mtss_group, task, sp))
		return false;
	mtss_probe(MTSS_PROBE_UNWIND, task->id, sp, 0);
	if (MTSS_EXTRA(task, private[MTSS_SIGNAL_STACK]) ||
	    MTSS_EXTRA(task, private[MTSS_RESCUE_STACK]))
		mtss_drop_cached(&mtss_group, task, mtss_current(task));
	return true;
}

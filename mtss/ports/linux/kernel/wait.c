// SPDX-License-Identifier: GPL-2.0
/*
 * Waiting for room.
 *
 * A task's patience covers one excursion: all its waits from the first one
 * until it is back at the depth where that began.  A task that grows in many
 * steps therefore waits no longer than one that grows in a single step.
 */
#include <linux/ktime.h>

#include "internal.h"

/* @task lacks room.  This begins a new excursion unless it is deeper than its first wait. */
void mtss_begin_asking(struct mtss_task *task)
{
	if (MTSS_EXTRA(task, waited_us) &&
	    mtss_depth(&mtss_group, task) <= mtss_extras(task)->wait_depth)
		mtss_extras(task)->waited_us = 0;
}

/* @task, which has waited, is being switched out.  Stacks recede without telling the kernel. */
void mtss_look_for_return(struct mtss_task *task)
{
	mtss_restart_interrupted_move(task);
	if (mtss_depth(&mtss_group, task) < mtss_extras(task)->wait_depth)
		mtss_extras(task)->waited_us = 0;
}

/* Has @task patience left, and can another task use the time? */
bool mtss_may_wait(const struct mtss_task *task)
{
	struct mtss_task *other;

	if (MTSS_EXTRA(task, waited_us) >= (u32)mtss_group.wait_ms * (u32)USEC_PER_MSEC)
		return false;
	for_each_task(other)
		if (other != task && !other->waiting)
			return true;
	return false;
}

/* A stack recedes without telling the kernel, so a waiter looks again at each tick. */
static void wait_a_tick(struct mtss_task *task)
{
	ktime_t began = ktime_get();
	u32 us;

	if (!mtss_extras(task)->waited_us)
		mtss_extras(task)->wait_depth = mtss_depth(&mtss_group, task);
	task->waiting = true;
	schedule_timeout_killable(1);
	task->waiting = false;
	us = ktime_us_delta(ktime_get(), began);
	MTSS_COUNT(mtss_stats(task)->wait_us += us);
	mtss_extras(task)->waited_us =
		min_t(u64, (u64)mtss_extras(task)->waited_us + us + 1, U32_MAX);
}

/*
 * Sleep until it is worth looking for @bytes again, or return false.  @counted is
 * false on the first call for an overflow.
 */
bool mtss_wait_for_room(struct mtss_task *task, u32 bytes, bool *counted)
{
	if (task->evicted || fatal_signal_pending(current))
		return false;
	if (!mtss_may_wait(task) || !mtss_need_extras())
		return mtss_evict_for(task, bytes);
	MTSS_COUNT(mtss_stats(task)->waits += !*counted);
	*counted = true;
	wait_a_tick(task);
	return true;
}

/* Sleep until @task has all that it was promised, or return false.  Each switch tries anew. */
bool mtss_wait_for_guard(struct mtss_task *task)
{
	bool counted = false;

	if (MTSS_EXTRA(task, lacks_guard))
		mtss_begin_asking(task);
	while (MTSS_EXTRA(task, lacks_guard))
		if (!mtss_wait_for_room(task, 0, &counted))
			return false;
	return true;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Waiting for room.
 *
 * A member's patience covers one excursion: all its waits from the first one
 * until it is back at the depth where that began.  A task that grows in many
 * steps therefore waits no longer than one that grows in a single step.
 */
#include <linux/ktime.h>

#include "internal.h"

/* @m lacks room.  This begins a new excursion unless it is deeper than its first wait. */
void mtss_begin_asking(struct mtss_member *m)
{
	if (m->waited_us && mtss_depth(m) <= m->wait_depth)
		m->waited_us = 0;
}

/* @m, which has waited, is being switched out.  Stacks recede without telling the kernel. */
void mtss_look_for_return(struct mtss_member *m)
{
	mtss_settle(m);
	if (mtss_depth(m) < m->wait_depth)
		m->waited_us = 0;
}

/* Has @m patience left, and can another member use the time? */
bool mtss_may_wait(const struct mtss_member *m)
{
	struct mtss_member *other;

	if (m->waited_us >= mtss_group.wait_ms * USEC_PER_MSEC)
		return false;
	for_each_member(other)
		if (other != m && !other->waiting)
			return true;
	return false;
}

/* A stack recedes without telling the kernel, so a waiter looks again at each tick. */
static void wait_a_tick(struct mtss_member *m)
{
	ktime_t began = ktime_get();
	u32 us;

	if (!m->waited_us)
		m->wait_depth = mtss_depth(m);
	m->waiting = true;
	schedule_timeout_killable(1);
	m->waiting = false;
	us = ktime_us_delta(ktime_get(), began);
	m->stats->wait_us += us;
	m->waited_us = min_t(u64, (u64)m->waited_us + us + 1, U32_MAX);
}

/*
 * Sleep until it is worth looking for @bytes again, or return false.  @counted is
 * false on the first call for an overflow.
 */
bool mtss_wait_for_room(struct mtss_member *m, u32 bytes, bool *counted)
{
	if (m->evicted || fatal_signal_pending(current))
		return false;
	if (!mtss_may_wait(m))
		return mtss_evict_for(m, bytes);
	m->stats->waits += !*counted;
	*counted = true;
	wait_a_tick(m);
	return true;
}

/* Sleep until @m has all that it was promised, or return false.  Each switch tries anew. */
bool mtss_wait_while_cramped(struct mtss_member *m)
{
	bool counted = false;

	if (m->cramped)
		mtss_begin_asking(m);
	while (m->cramped)
		if (!mtss_wait_for_room(m, 0, &counted))
			return false;
	return true;
}

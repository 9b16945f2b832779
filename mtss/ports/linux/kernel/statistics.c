// SPDX-License-Identifier: GPL-2.0
/* The counts that a task or a debugger can read. */
#include "internal.h"

struct mtss_task_stats mtss_task_stats[MTSS_NO_SLOT + 1];
struct mtss_group_stats mtss_group_stats;

static u32 added_now;

/* MTSS now needs so many more bytes than plain stacks would, or fewer. */
void mtss_count_added(int bytes)
{
	added_now += bytes;
	mtss_raise(&mtss_group_stats.added_bytes, added_now);
}

void mtss_collect_overflows(const struct mtss_task *task)
{
	mtss_stats(task)->overflows += mtss_state(task)->overflows;
	mtss_state(task)->overflows = 0;
}

void mtss_sync_stats(void)
{
	struct mtss_group_stats *totals = &mtss_group_stats;
	u32 slot;

	if (current->mtss && current->mtss->running)
		mtss_collect_overflows(current->mtss);
	totals->statistics_bytes = sizeof(mtss_task_stats) + sizeof(*totals) + sizeof(added_now);
	totals->allocations = 0;
	totals->pages_in_use = 0;
	for (slot = 0; slot < MTSS_MAX_SLOTS; slot++) {
		totals->allocations += mtss_task_stats[slot].borrows;
		totals->pages_in_use += mtss_task_stats[slot].pages_borrowed;
	}
}

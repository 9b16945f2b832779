/* SPDX-License-Identifier: GPL-2.0 */
/* The counts that a task or a debugger can read.  Nothing else depends on them. */
#ifndef MTSS_STATISTICS_H
#define MTSS_STATISTICS_H

#include <mtss/core/records.h>

/* Without the option the statement is still compiled, and then dropped. */
#define MTSS_COUNT(statement) \
	do { if (IS_ENABLED(CONFIG_MTSS_STATISTICS)) { statement; } } while (0)

/* Lenders that belong to no task count their pages here. */
#define MTSS_NO_SLOT	MTSS_MAX_SLOTS

extern struct mtss_task_stats mtss_task_stats[MTSS_NO_SLOT + 1];
extern struct mtss_group_stats mtss_group_stats;

void mtss_count_added(int bytes);

static inline void mtss_raise(u32 *peak, u32 value)
{
	if (*peak < value)
		*peak = value;
}

static inline struct mtss_task_stats *mtss_stats(const struct mtss_task *task)
{
	return &mtss_task_stats[mtss_home(task)->slot];
}

static inline void mtss_count_taking(const struct mtss_task *task,
				     const struct mtss_extent *extent, bool is_new)
{
	struct mtss_task_stats *stats = mtss_stats(task);
	struct mtss_group_stats *totals = &mtss_group_stats;

	if (is_new) {
		if (extent->first < extent->stack->high)
			totals->holes_reused++;
		totals->allocated_pages += extent->count;
		mtss_raise(&totals->most_pages, extent->count);
		stats->borrows++;
	} else {
		totals->extensions++;
		stats->overflows++;
	}
	stats->pages_borrowed += extent->count;
	mtss_raise(&stats->peak_pages_borrowed, stats->pages_borrowed);
	stats = &mtss_task_stats[extent->stack->slot];
	stats->pages_lent += extent->count;
	mtss_raise(&stats->peak_pages_lent, stats->pages_lent);
}

/* A task's own later segments make no hole: it has returned from those first. */
static inline void mtss_count_hole(const struct mtss_task *task, const struct mtss_extent *extent)
{
	const struct mtss_stack *stack = extent->stack;
	u32 page;

	for (page = extent->first + extent->count; page < stack->high; page++) {
		if (stack->owner[page] != task->id && stack->owner[page] != MTSS_FREE_PAGE) {
			mtss_group_stats.holes_made++;
			return;
		}
	}
}

/* Take over the slow path's count of the running @task's moves to other segments. */
void mtss_collect_overflows(const struct mtss_task *task);

#endif

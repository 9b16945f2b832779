// SPDX-License-Identifier: GPL-2.0
/* Finding room for a member that has overflowed. */
#include "internal.h"

/*
 * Each run wastes its header and its tail, so a member that already holds many
 * pages gets up to half as many again, but no more than this.  What it does not
 * use is trimmed when memory runs short.
 */
#define MOST_SPARE_BYTES 2048

/* Free @m's cached runs, and work out what its own stack can lend. */
static void survey_member(struct mtss_member *m)
{
	struct mtss_stack *home = m->home;
	struct mtss_run *run = mtss_run_now(m);

	if (mtss_has_next(run))
		mtss_drop_cached(m, run);
	if (home->lends && home->area.pages)
		home->area.lendable = min(mtss_page_at(home, mtss_floor(m, m->native)),
					  home->area.pages);
}

/* Catch up with the members that have run since the last survey. */
noinline void mtss_survey(void)
{
	struct mtss_member *m;

	mtss_group.stale = false;
	for_each_member(m) {
		if (m->stale && m->checked) {
			mtss_settle(m);
			survey_member(m);
		}
		m->stale = false;
	}
}

/* Lower the bottom of @m's current run to @low or below, if that memory is free. */
static bool extend(struct mtss_member *m, struct mtss_run *run, u32 low)
{
	u32 bottom = mtss_bottom(m, run);
	struct mtss_stack *stack;

	if (low >= bottom)
		return true;
	if (run == m->native) {
		stack = m->home;
		if (low < mtss_page_address(stack, stack->area.high))
			return false;
		low = mtss_page_address(stack, stack->area.high);
	} else {
		struct mtss_extent extent;
		u32 page;

		stack = mtss_stack_at((u32)run);
		if (!stack || low < stack->base || mtss_group.flags & MTSS_GROUP_WORST_CASE ||
		    mtss_private_slot(m, run))
			return false;
		page = mtss_page_at(stack, bottom);
		extent.area = &stack->area;
		extent.first = mtss_page_at(stack, low);
		extent.count = page - extent.first;
		if (page > stack->area.pages ||
		    !mtss_pages_free_below(&stack->area, page, extent.count))
			return false;
		mtss_take(m, &extent);
		mtss_group_stats.extensions++;
		m->stats->overflows++;
		low = mtss_page_address(stack, extent.first);
	}
	run->limit = low + m->margin;
	mtss_probe(MTSS_PROBE_EXTEND, m->id, low, bottom);
	return true;
}

static struct mtss_run *borrow(struct mtss_member *m, const struct mtss_extent *extent)
{
	struct mtss_group_stats *stats = &mtss_group_stats;
	struct mtss_stack *stack = mtss_stack_of(extent->area);
	u32 low = mtss_page_address(stack, extent->first);
	u32 high = mtss_page_address(stack, extent->first + extent->count);

	stats->allocations++;
	stats->allocated_pages += extent->count;
	stats->most_pages = max(stats->most_pages, extent->count);
	stats->holes_reused += extent->first < extent->area->high;
	m->stats->borrows++;

	mtss_take(m, extent);
	mtss_probe(MTSS_PROBE_RUN, m->id, low, high);
	return mtss_run_open(m, low, high);
}

static noinline struct mtss_run *borrow_from_heap(struct mtss_member *m, u32 bytes)
{
	struct mtss_stack *stack = mtss_stack_from_heap(bytes);

	if (!stack)
		return NULL;
	return borrow(m, &(struct mtss_extent){ &stack->area, 0, stack->area.pages });
}

/*
 * Find @bytes, and the reserve, for the current task.  Return its current run if
 * they now lie below @sp; or a new, next run if they lie below that run's
 * header; or NULL if the task is out of stack.  May sleep.
 */
struct mtss_run *mtss_make_room(struct mtss_member *m, u32 sp, u32 bytes)
{
	struct mtss_group *group = &mtss_group;
	struct mtss_run *run = mtss_run_now(m);
	u32 least, spare, low;
	bool trimmed = false;
	u64 since = 0;

	if (bytes > MTSS_MAX_STACK)
		return NULL;
	low = sp > bytes + MTSS_RESERVE ? sp - bytes - MTSS_RESERVE : 0;
	least = bytes + MTSS_RESERVE + MTSS_RUN_SIZE;

	for (;;) {
		struct mtss_member *other;
		struct mtss_extent extent;
		struct mtss_run *next;

		if (group->stale)
			mtss_survey();
		survey_member(m);
		if (extend(m, run, low))
			return run;
		if (!(group->flags & MTSS_GROUP_SHARE))
			return NULL;

		spare = 0;
		if (!(group->flags & MTSS_GROUP_WORST_CASE))
			spare = min_t(u32, m->borrowed / 2, MOST_SPARE_BYTES);
		if (mtss_pages_choose(group->areas, group->lender, least, spare, &extent)) {
			/*
			 * A member that was pushed out of its own stack gets a whole gap of
			 * it back.  Many small runs would waste what its size allows for.
			 */
			if (extent.area == &m->home->area && !(group->flags & MTSS_GROUP_WORST_CASE))
				mtss_pages_find(extent.area, mtss_pages_for(extent.area, least), ~0U,
						&extent);
			return borrow(m, &extent);
		}

		if (!trimmed) {
			for_each_member(other)
				if (other->borrowed)
					mtss_trim(other);
			trimmed = true;
			continue;
		}
		if (group->flags & MTSS_GROUP_HEAP) {
			next = borrow_from_heap(m, least + m->borrowed / 2);
			if (next)
				return next;
		}
		if (!mtss_wait_for_room(m, bytes, &since))
			return NULL;
		trimmed = false;
	}
}

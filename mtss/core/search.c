// SPDX-License-Identifier: GPL-2.0
/* Finding room for a member that has overflowed. */
#include "internal.h"

/* Work out what @m's own stack can lend.  Its cached runs must have been dropped. */
static void survey_home(struct mtss_member *m)
{
	struct mtss_stack *home = m->home;

	if (home->lends)
		home->area.lendable = min(mtss_page_at(home, mtss_floor(m, m->native)),
					  home->area.pages);
}

/* Catch up with the members that have run since.  Return false if no page may be lent. */
noinline bool mtss_survey(void)
{
	struct mtss_member *m;

	if (mtss_group.swapping)
		return false;
	/* This sends each later overflow through may_lend(). */
	mtss_group.stale = mtss_group.has_swapped;
	for_each_member(m) {
		if (m->stale && m->checked) {
			mtss_settle(m);
			mtss_drop_cached(m, mtss_run_now(m));
			survey_home(m);
		}
		m->stale = false;
	}
	return true;
}

/* Lower the bottom of @m's own stack to @low or below, if that memory is free. */
static bool extend_native(struct mtss_member *m, s32 low)
{
	struct mtss_stack *home = m->home;
	s32 free = mtss_page_address(home, home->area.high);

	if (unlikely(low >= free)) {
		if (low < mtss_bottom(m, m->native))
			mtss_lower_bottom(m, m->native, free);
		return true;
	}
	/* What does not fit below sp can fit only a hole. */
	home->area.lendable = home->area.high;
	return false;
}

/* The same for a later run. */
static bool extend_borrowed(struct mtss_member *m, struct mtss_run *run, s32 low)
{
	struct mtss_stack *stack = mtss_lender_of(m, run);
	struct mtss_extent extent;
	u32 page;

	if (low >= (s32)mtss_bottom(m, run))
		return true;
	if (!stack || low < (s32)stack->base || mtss_group.flags & MTSS_GROUP_WORST_CASE ||
	    mtss_private_slot(m, run))
		return false;
	page = mtss_page_at(stack, mtss_bottom(m, run));
	extent.area = &stack->area;
	extent.first = mtss_page_at(stack, low);
	extent.count = page - extent.first;
	if (!mtss_pages_free_below(&stack->area, page, extent.count))
		return false;
	mtss_take(m, &extent);
	mtss_group_stats.extensions++;
	m->stats->overflows++;
	mtss_lower_bottom(m, run, mtss_page_address(stack, extent.first));
	return true;
}

static struct mtss_run *borrow(struct mtss_member *m, const struct mtss_extent *extent)
{
	struct mtss_group_stats *stats = &mtss_group_stats;
	struct mtss_stack *stack = mtss_stack_of(extent->area);
	u32 low = mtss_page_address(stack, extent->first);
	u32 high = mtss_page_address(stack, extent->first + extent->count);

	if (extent->first < stack->area.high)
		stats->holes_reused++;
	stats->allocated_pages += extent->count;
	mtss_raise(&stats->most_pages, extent->count);
	m->stats->borrows++;

	mtss_take(m, extent);
	mtss_probe(MTSS_PROBE_RUN, m->id, low, high);
	return mtss_run_open(m, low, high);
}

struct mtss_run *mtss_borrow_from_heap(struct mtss_member *m, u32 bytes)
{
	struct mtss_stack *stack = mtss_stack_from_heap(bytes);

	if (!stack)
		return NULL;
	return borrow(m, &(struct mtss_extent){ &stack->area, 0, stack->area.pages });
}

/* Make @m's current run reach @low, if that memory is free, and survey its stack. */
static bool extend(struct mtss_member *m, struct mtss_run *run, s32 low)
{
	if (likely(run == m->native))
		return extend_native(m, low);
	survey_home(m);
	return extend_borrowed(m, run, low);
}

/*
 * A member that was pushed out of its own stack gets a whole gap of it back.
 * Many small runs would waste what its size allows for.
 */
static noinline u32 whole_gap(struct mtss_area *area, u32 count)
{
	struct mtss_extent gap;

	if (mtss_group.flags & MTSS_GROUP_WORST_CASE || !mtss_pages_find(area, count, ~0U, &gap))
		return count;
	return gap.count;
}

/* Return the length of a run for @bytes.  Short ones come in two lengths. */
static u32 run_for(u32 bytes)
{
	u32 least = mtss_group.least_run;

	bytes += MTSS_STACK_EXTRA;
	return bytes <= least ? least : max(bytes, 2 * least);
}

/*
 * Once the group has swapped, a member may be alive that lending alone would have
 * stopped.  It must not push another out of its own stack, into runs whose waste
 * that one's size does not allow for.  So the owner gets its pages back by swapping.
 */
static noinline bool may_lend(struct mtss_member *m, s32 low)
{
	struct mtss_stack *home = m->home;

	if (!mtss_survey())
		return false;
	if (!mtss_group.has_swapped || mtss_run_now(m) != m->native || low < (s32)home->base)
		return true;
	mtss_drop_cached(m, m->native);
	return low >= (s32)mtss_page_address(home, home->area.high) || !mtss_swap_may_begin();
}

/* Look once through the group's free memory.  Returns what mtss_make_room() does. */
static struct mtss_run *look(struct mtss_member *m, u32 sp, u32 bytes)
{
	struct mtss_group *group = &mtss_group;
	struct mtss_run *run = mtss_run_now(m);
	struct mtss_extent extent;

	if (unlikely(group->stale) && !may_lend(m, sp - bytes - MTSS_RESERVE))
		return NULL;
	mtss_drop_cached(m, run);
	if (unlikely(extend(m, run, sp - bytes - MTSS_RESERVE)))
		return run;

	if (unlikely(!mtss_pages_choose(group->areas, group->lender, run_for(bytes),
					min(m->borrowed / 2, group->most_spare), &extent)))
		return NULL;
	if (unlikely(extent.area == &m->home->area))
		extent.count = whole_gap(extent.area, extent.count);
	return borrow(m, &extent);
}

/* What is left to try when a look finds nothing. */
static noinline struct mtss_run *look_harder(struct mtss_member *m, u32 sp, u32 bytes)
{
	struct mtss_member *other;
	struct mtss_run *run;
	bool counted = false;

	if (!(mtss_group.flags & MTSS_GROUP_SHARE))
		return NULL;
	mtss_begin_asking(m);
	do {
		for_each_member(other)
			if (other->borrowed && !mtss_group.swapping)
				mtss_trim(other);
		run = look(m, sp, bytes);
		if (!run && mtss_group.flags & MTSS_GROUP_HEAP)
			run = mtss_borrow_from_heap(m, bytes + MTSS_STACK_EXTRA + m->borrowed / 2);
		if (!run && mtss_group.flags & MTSS_GROUP_SWAP)
			run = mtss_swap_room(m, sp, bytes, mtss_may_wait(m));
	} while (!run && mtss_wait_for_room(m, bytes, &counted) && !(run = look(m, sp, bytes)));
	return run;
}

/*
 * Find @bytes, and the reserve, for the current task.  Return its current run if
 * they now lie below @sp; or a new, next run if they lie below that run's
 * header; or NULL if the task is out of stack.  May sleep.
 */
struct mtss_run *mtss_make_room(struct mtss_member *m, u32 sp, u32 bytes)
{
	if (unlikely(bytes > MTSS_MAX_STACK))
		return NULL;
	return look(m, sp, bytes) ?: look_harder(m, sp, bytes);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Finding room for a task that overflows while the group swaps.
 *
 * A frame needs two things: as many free bytes, anywhere, and a stretch of
 * addresses that no segment stands in the way of.  Those of the task's own program
 * always do, and those of another program if either of the two is pinned.
 */
#include "swap.h"

/* A growing segment takes this much beyond its need, so that it seldom has to ask. */
#define SPARE_BYTES	128

/* Return the word that the stowed or present @task has at @field, wherever it lies now. */
static u32 word_of(const struct mtss_task *task, const uintptr_t *field)
{
	u32 holder = mtss_extras(task)->holder;

	if (!holder || mtss_home(task)->pinned || !mtss_swap_covers((u32)field, sizeof(*field)))
		return *field;
	return *(u32 *)(mtss_bounds.low +
			mtss_pieces_locate(&mtss_pieces, holder, mtss_place((u32)field)));
}

/* Make @best the part of [low, high) that is below @below, if that ends higher. */
static void keep_higher(struct mtss_span *best, u32 low, u32 high, u32 below)
{
	if (low < below && min(high, below) > best->high)
		*best = (struct mtss_span){ low, min(high, below) };
}

/* The same for each live segment of @task, which may be stowed. */
static void keep_highest_segment(struct mtss_span *best, struct mtss_task *task, u32 below)
{
	struct mtss_segment *segment = mtss_current(task), header;
	u32 left;

	for (left = mtss_most_segments(task); segment && left; left--) {
		header.prev = word_of(task, &segment->prev);
		header.limit = word_of(task, &segment->limit);
		if (mtss_swap_covers((u32)segment, sizeof(*segment)))
			keep_higher(best, max_t(u32, mtss_bottom(task, &header), mtss_bounds.low),
				    (u32)(segment + 1), below);
		segment = segment == mtss_first(task) ? NULL : mtss_segment_before(&mtss_group, task, &header);
	}
}

/* Return the highest addresses below @below that a segment of the present @task cannot have. */
static struct mtss_span obstacle_below(struct mtss_task *task, u32 below)
{
	struct mtss_span best = mtss_pieces_closed_below(&mtss_pieces, mtss_place(below));
	struct mtss_stack *stack;
	struct mtss_task *other;

	best.low += mtss_bounds.low;
	best.high += mtss_bounds.low;
	if (!mtss_home(task)->pinned)
		return best;
	for_each_task(other)
		if (mtss_extras(other)->holder && !mtss_home(other)->pinned)
			keep_highest_segment(&best, other, below);
	/* Every task starts at the top of its stack, and may start again. */
	for_each_slot(stack)
		keep_higher(&best, stack->top - MTSS_SEGMENT_EXTRA, stack->top, below);
	return best;
}

/* Does a segment of the stowed @other keep the present @task out of its own stack? */
bool mtss_swap_obstructs(struct mtss_task *other, const struct mtss_task *task)
{
	struct mtss_span highest = { 0, mtss_home(task)->base };

	if (mtss_extras(other)->holder && (mtss_home(task)->pinned || mtss_home(other)->pinned))
		keep_highest_segment(&highest, other, mtss_bottom(task, mtss_first(task)));
	return highest.high > mtss_home(task)->base;
}

static bool is_obstructed_by_excess(const struct mtss_task *task)
{
	struct mtss_task *other;

	for_each_task(other)
		if (mtss_excess(other) > 0 && mtss_swap_obstructs(other, task))
			return true;
	return false;
}

/* Return the bytes that would let any one stowed task run again. */
static int most_promised(void)
{
	struct mtss_task *task;
	u32 most = 0;

	for_each_task(task)
		if (mtss_extras(task)->holder)
			mtss_raise(&most, mtss_extras(task)->promised);
	return most;
}

static int spilled_bytes(void)
{
	struct mtss_task *task;
	int bytes = 0;

	for_each_task(task)
		bytes += mtss_extras(task)->spilled;
	return bytes;
}

/*
 * Claim [low, high), and more but not below @least: a little in any case, and up to
 * @wish bytes while that costs no copying.  Take at most @most free bytes.  Return the
 * lowest byte claimed, or 0.
 */
static u32 claim_with_spare(u32 least, u32 low, u32 high, u32 wish, int most)
{
	u32 room, spare, free;

	if (most < 0 || high - low > most || !mtss_swap_claim(low, high, most))
		return 0;
	room = round_down(min(low - least, most - (high - low)), 8);
	spare = min_t(u32, room, SPARE_BYTES);
	free = mtss_place(low) - mtss_pieces_free_below(&mtss_pieces, mtss_place(low - spare));
	spare = max(spare, min3(room, wish, free));
	return mtss_swap_claim(low - spare, low, spare) ? low - spare : low;
}

/* Lower the bottom of @task's current segment to @low, and perhaps as far as @least. */
static struct mtss_segment *extend_segment(struct mtss_task *task, s32 least, s32 low, int most)
{
	struct mtss_segment *segment = mtss_current(task);

	if (low < least)
		return NULL;
	low = claim_with_spare(least, low, mtss_bottom(task, segment), (u32)segment - low, most);
	if (!low)
		return NULL;
	if (segment != mtss_first(task) || low < (s32)mtss_home(task)->base)
		MTSS_COUNT(mtss_stats(task)->overflows++);
	mtss_lower_bottom(task, segment, low);
	return segment;
}

/*
 * Open a next segment of @bytes at the top of the longest stretch, where it can grow
 * most, if that has at least @length bytes.
 */
static struct mtss_segment *open_segment(struct mtss_task *task, u32 bytes, u32 length, int most)
{
	struct mtss_span longest = { 0, 0 };
	u32 below = mtss_bounds.high, low;

	while (below > mtss_bounds.low) {
		struct mtss_span obstacle = obstacle_below(task, below);

		if (below - obstacle.high > longest.high - longest.low)
			longest = (struct mtss_span){ obstacle.high, below };
		below = obstacle.low;
	}
	if (longest.high - longest.low < max(bytes, length) || !mtss_swap_reserve_segment())
		return NULL;
	low = claim_with_spare(longest.low, longest.high - bytes, longest.high, 0, most);
	if (!low)
		return NULL;
	MTSS_COUNT(mtss_stats(task)->borrows++);
	mtss_extras(task)->swapped_segments++;
	mtss_port_granted(task, low, longest.high, true);
	return mtss_open(task, mtss_current(task), low, longest.high);
}

/*
 * A task's own frames cannot move, so they cut the addresses in two, and neither
 * part may be long enough.  The frame then lies on the heap, but still counts
 * against what tasks beyond their own stacks may take.
 */
static struct mtss_segment *spill(struct mtss_task *task, u32 bytes, int most)
{
	struct mtss_segment *segment;
	u32 total = 0;

	if (!(mtss_group.flags & MTSS_GROUP_SPILL) || most < 0 || bytes > most)
		return NULL;
	segment = mtss_borrow_from_heap(task, bytes);
	for_each_task(task)
		total += task->borrowed;
	MTSS_COUNT(mtss_raise(&mtss_group_stats.peak_spilled_bytes, total));
	return segment;
}

/* Find the bytes down to @low for the present @task, or else a next segment of @bytes. */
static struct mtss_segment *find_room(struct mtss_task *task, s32 low, u32 bytes, int most)
{
	struct mtss_segment *segment = mtss_current(task);
	s32 bottom = mtss_bottom(task, segment), base = mtss_home(task)->base, least = bottom;

	if (low >= bottom)
		return segment;
	if (mtss_is_elastic(task, segment))
		least = obstacle_below(task, bottom).high;
	if (segment == mtss_first(task) && low >= max(least, base))
		return extend_segment(task, max(least, base), low, most);

	most -= spilled_bytes();
	if (segment == mtss_first(task) && low >= base) {
		/* Each further segment wastes bytes that its size does not allow for. */
		if (is_obstructed_by_excess(task))
			return open_segment(task, bytes, bytes + (low - base), most);
	} else if (segment == mtss_first(task) && low >= base - (s32)MTSS_REACH(task->margin)) {
		/*
		 * Its frames may yet fit its stack: checks ask for calls that may not
		 * be made.  If so, a segment of its own leaves no promise behind.
		 */
		return open_segment(task, bytes, 0, most) ?:
		       extend_segment(task, least, low, most) ?: spill(task, bytes, most);
	}
	if (low >= least)
		return extend_segment(task, least, low, most);
	return open_segment(task, bytes, 0, most) ?: spill(task, bytes, most);
}

/*
 * As mtss_make_room(), when lending has failed or the group is swapping.  Does not
 * sleep.  A @patient task is about to wait for the others, so it lets them run.
 */
struct mtss_segment *mtss_swap_room(struct mtss_task *task, u32 sp, u32 bytes, bool patient)
{
	struct mtss_segment *segment = NULL;

	if (!mtss_group.swapping && bytes >= mtss_bounds.high - mtss_bounds.low)
		return NULL;
	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	if (mtss_group.swapping)
		mtss_swap_stow();
	if (mtss_group.swapping || mtss_swap_begin()) {
		mtss_swap_admit(task);
		if (!mtss_extras(task)->lacks_guard)
			segment = find_room(task, round_down(sp - bytes - MTSS_RESERVE, 8),
					    ALIGN(bytes, 8) + MTSS_SEGMENT_EXTRA,
					    mtss_swap_available() - (patient ? most_promised() : 0));
	}
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
	return segment;
}

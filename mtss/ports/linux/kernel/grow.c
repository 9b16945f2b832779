// SPDX-License-Identifier: GPL-2.0
/*
 * Finding room for a member that overflows while the group swaps.
 *
 * A frame needs two things: as many free bytes, anywhere, and a stretch of
 * addresses that no run stands in the way of.  Those of the member's own program
 * always do, and those of another program if either of the two is pinned.
 */
#include "swap.h"

/* A growing run takes this much beyond its need, so that it seldom has to ask. */
#define SPARE_BYTES	128

/* Return the word that the stowed or present @m has at @field, wherever it lies now. */
static u32 word_of(const struct mtss_member *m, const u32 *field)
{
	if (!m->holder || m->home->pinned || !mtss_swap_covers((u32)field, sizeof(*field)))
		return *field;
	return *(u32 *)(mtss_group.low +
			mtss_pieces_locate(&mtss_pieces, m->holder, mtss_place((u32)field)));
}

/* Make @best the part of [low, high) that is below @below, if that ends higher. */
static void keep_higher(struct mtss_span *best, u32 low, u32 high, u32 below)
{
	if (low < below && min(high, below) > best->high)
		*best = (struct mtss_span){ low, min(high, below) };
}

/* The same for each live run of @m, which may be stowed. */
static void keep_highest_run(struct mtss_span *best, struct mtss_member *m, u32 below)
{
	struct mtss_run *run = mtss_run_now(m), header;
	u32 left;

	for (left = m->runs + 1; run && left; left--) {
		header.prev = word_of(m, &run->prev);
		header.limit = word_of(m, &run->limit);
		if (mtss_swap_covers((u32)run, sizeof(*run)))
			keep_higher(best, max(mtss_bottom(m, &header), mtss_group.low),
				    (u32)(run + 1), below);
		run = run == m->native ? NULL : mtss_run_before(m, &header);
	}
}

/* Return the highest addresses below @below that a run of the present @m cannot have. */
static struct mtss_span obstacle_below(struct mtss_member *m, u32 below)
{
	struct mtss_span best = mtss_pieces_closed_below(&mtss_pieces, mtss_place(below));
	struct mtss_member *other;
	u32 slot;

	best.low += mtss_group.low;
	best.high += mtss_group.low;
	if (!m->home->pinned)
		return best;
	for_each_member(other)
		if (other->holder && !other->home->pinned)
			keep_highest_run(&best, other, below);
	/* Every task starts at the top of its stack, and may start again. */
	for (slot = 0; slot < mtss_group.slots; slot++) {
		u32 top = mtss_top_of(mtss_group.slot[slot].stack);

		keep_higher(&best, top - MTSS_STACK_EXTRA, top, below);
	}
	return best;
}

/* Does a run of the stowed @other keep the present @m out of its own stack? */
bool mtss_swap_obstructs(struct mtss_member *other, const struct mtss_member *m)
{
	struct mtss_span highest = { 0, m->home->base };

	if (other->holder && (m->home->pinned || other->home->pinned))
		keep_highest_run(&highest, other, mtss_bottom(m, m->native));
	return highest.high > m->home->base;
}

static bool is_obstructed_by_excess(const struct mtss_member *m)
{
	struct mtss_member *other;

	for_each_member(other)
		if (mtss_excess(other) > 0 && mtss_swap_obstructs(other, m))
			return true;
	return false;
}

/* Return the bytes that would let any one stowed member run again. */
static int most_promised(void)
{
	struct mtss_member *m;
	u32 most = 0;

	for_each_member(m)
		if (m->holder)
			mtss_raise(&most, m->promised);
	return most;
}

static int spilled_bytes(void)
{
	struct mtss_member *m;
	int bytes = 0;

	for_each_member(m)
		bytes += m->spilled;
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

/* Lower the bottom of @m's current run to @low, and perhaps as far as @least. */
static struct mtss_run *extend_run(struct mtss_member *m, s32 least, s32 low, int most)
{
	struct mtss_run *run = mtss_run_now(m);

	if (low < least)
		return NULL;
	low = claim_with_spare(least, low, mtss_bottom(m, run), (u32)run - low, most);
	if (!low)
		return NULL;
	if (run != m->native || low < (s32)m->home->base)
		m->stats->overflows++;
	mtss_lower_bottom(m, run, low);
	return run;
}

/*
 * Open a next run of @bytes at the top of the longest stretch, where it can grow
 * most, if that has at least @length bytes.
 */
static struct mtss_run *open_run(struct mtss_member *m, u32 bytes, u32 length, int most)
{
	struct mtss_span longest = { 0, 0 };
	u32 below = mtss_group.high, low;

	while (below > mtss_group.low) {
		struct mtss_span obstacle = obstacle_below(m, below);

		if (below - obstacle.high > longest.high - longest.low)
			longest = (struct mtss_span){ obstacle.high, below };
		below = obstacle.low;
	}
	if (longest.high - longest.low < max(bytes, length) || !mtss_swap_reserve_run())
		return NULL;
	low = claim_with_spare(longest.low, longest.high - bytes, longest.high, 0, most);
	if (!low)
		return NULL;
	m->stats->borrows++;
	mtss_probe(MTSS_PROBE_RUN, m->id, low, longest.high);
	return mtss_run_open(m, low, longest.high);
}

/*
 * A member's own frames cannot move, so they cut the addresses in two, and neither
 * part may be long enough.  The frame then lies on the heap, but still counts
 * against what members beyond their own stacks may take.
 */
static struct mtss_run *spill(struct mtss_member *m, u32 bytes, int most)
{
	struct mtss_run *run;
	u32 total = 0;

	if (!(mtss_group.flags & MTSS_GROUP_SPILL) || most < 0 || bytes > most)
		return NULL;
	run = mtss_borrow_from_heap(m, bytes);
	for_each_member(m)
		total += m->borrowed;
	mtss_raise(&mtss_group_stats.peak_spilled_bytes, total);
	return run;
}

/* Find the bytes down to @low for the present @m, or else a next run of @bytes. */
static struct mtss_run *find_room(struct mtss_member *m, s32 low, u32 bytes, int most)
{
	struct mtss_run *run = mtss_run_now(m);
	s32 bottom = mtss_bottom(m, run), base = m->home->base, least = bottom;

	if (low >= bottom)
		return run;
	if (mtss_is_elastic(m, run))
		least = obstacle_below(m, bottom).high;
	if (run == m->native && low >= max(least, base))
		return extend_run(m, max(least, base), low, most);

	most -= spilled_bytes();
	if (run == m->native && low >= base) {
		/* Each further run wastes bytes that its size does not allow for. */
		if (is_obstructed_by_excess(m))
			return open_run(m, bytes, bytes + (low - base), most);
	} else if (run == m->native && low >= base - (s32)mtss_reach(m)) {
		/*
		 * Its frames may yet fit its stack: checks ask for calls that may not
		 * be made.  If so, a run of its own leaves no promise behind.
		 */
		return open_run(m, bytes, 0, most) ?: extend_run(m, least, low, most) ?:
		       spill(m, bytes, most);
	}
	if (low >= least)
		return extend_run(m, least, low, most);
	return open_run(m, bytes, 0, most) ?: spill(m, bytes, most);
}

/*
 * As mtss_make_room(), when lending has failed or the group is swapping.  Does not
 * sleep.  A @patient member is about to wait for the others, so it lets them run.
 */
struct mtss_run *mtss_swap_room(struct mtss_member *m, u32 sp, u32 bytes, bool patient)
{
	struct mtss_run *run = NULL;

	if (!mtss_group.swapping && bytes >= mtss_group.high - mtss_group.low)
		return NULL;
	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	if (mtss_group.swapping)
		mtss_swap_stow();
	if (mtss_group.swapping || mtss_swap_begin()) {
		mtss_swap_admit(m);
		if (!m->cramped)
			run = find_room(m, round_down(sp - bytes - MTSS_RESERVE, 8),
					ALIGN(bytes, 8) + MTSS_STACK_EXTRA,
					mtss_swap_available() - (patient ? most_promised() : 0));
	}
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
	return run;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Swapping: the last resort, when no gap is long enough to lend.
 *
 * Only the program that is running needs its frames at their addresses, and room
 * below them.  So runs of different programs may cover the same addresses, if
 * the switched-out programs' frames are kept elsewhere: in whatever part of the
 * group's memory is free.  At each switch the kernel
 *
 * 1. stows the last program: shortens its runs to what it was promised, and keeps
 *    only the bytes from each stack pointer up;
 * 2. fetches the next one's bytes, by exchanges, which cannot fail;
 * 3. claims the bytes that it was promised below each stack pointer.  If too few
 *    are free it is cramped, and does not reach user mode until that is mended.
 *
 * A pinned program is one whose frames may never move.  It keeps its runs whole
 * and in place, and no other program's run covers their addresses.
 *
 * Bytes are counted exactly, and a member that is within its own stack never
 * holds more than that stack has.  So when such a member lacks room, some other
 * member is beyond its stack, and stopping those always makes room.
 *
 * While the group swaps no page is lent, and the kernel writes to no stowed
 * member's stack.  It stops swapping once every member is within its own stack.
 */
#include <linux/slab.h>

#include "swap.h"

/* The work at a switch grows with the square of the runs.  Beyond this, lending is all. */
#define MOST_RUNS	512

struct mtss_pieces mtss_pieces;

void mtss_pieces_moved(unsigned int holder, unsigned int low, unsigned int high)
{
	mtss_probe(MTSS_PROBE_MOVED, holder, mtss_group.low + low, mtss_group.low + high);
}

static void change(u32 low, u32 high, u32 from, u32 to)
{
	mtss_pieces_change(&mtss_pieces, mtss_place(low), mtss_place(high), from, to);
}

static void count_copies(void)
{
	mtss_group_stats.swapped_bytes += mtss_pieces.copied;
	mtss_pieces.copied = 0;
}

static u32 count_runs(void)
{
	struct mtss_member *m;
	u32 runs = mtss_group.slots;

	for_each_member(m)
		runs += m->runs;
	return runs;
}

/* Take @table, of @capacity entries, in place of the present one. */
static void replace_table(struct mtss_piece *table, u32 capacity)
{
	mtss_count_added((capacity - mtss_pieces.capacity) * sizeof(*table));
	kfree(mtss_pieces.piece);
	mtss_pieces.piece = table;
	mtss_pieces.capacity = capacity;
}

/* See that the table has room for one more run.  A switch must never need memory. */
bool mtss_swap_reserve_run(void)
{
	u32 capacity = MTSS_PIECES_FOR(count_runs() + 1);
	struct mtss_piece *table;

	if (capacity <= mtss_pieces.capacity)
		return true;
	table = kmalloc_array(capacity, sizeof(*table), GFP_NOWAIT | __GFP_NOWARN);
	if (!table)
		return false;
	if (mtss_group.swapping)
		memcpy(table, mtss_pieces.piece, (mtss_pieces.count + 1) * sizeof(*table));
	replace_table(table, capacity);
	return true;
}

/* Return the lowest byte of the live @run that holds anything. */
static u32 lowest_live(struct mtss_member *m, struct mtss_run *run)
{
	u32 sp;

	if (!m->checked)
		return mtss_bottom(m, run);
	if (run == mtss_run_now(m))
		sp = task_pt_regs(m->task)->ARM_sp;
	else
		sp = ((struct mtss_run *)run->next)->resume_sp;
	return mtss_run_holds(m, run, sp) ? round_down(sp, 8) : mtss_bottom(m, run);
}

/* Leave the present member @m only what it was promised. */
static void shorten(struct mtss_member *m)
{
	struct mtss_run *run;
	u32 left;

	if (!m->checked)
		return;
	mtss_settle(m);
	mtss_drop_cached(m, mtss_run_now(m));
	for_each_live_run(m, run, left) {
		u32 floor = round_down(mtss_floor(m, run), 8);

		if (floor > mtss_bottom(m, run) && mtss_is_elastic(m, run)) {
			mtss_probe(MTSS_PROBE_REVOKE, m->id, mtss_bottom(m, run), floor);
			run->limit = floor + m->margin;
		}
	}
	mtss_set_limit(m);
}

/* Keep @m's bytes, which have the state @from, and note what others may ask about it. */
static void stow_member(struct mtss_member *m, u32 from, u32 holder)
{
	struct mtss_run *run;
	u32 left;

	m->depth = mtss_depth(m);
	m->at_home = mtss_bottom(m, m->native) >= m->home->base;
	m->promised = 0;
	m->spilled = 0;
	for_each_live_run(m, run, left) {
		u32 low = lowest_live(m, run), high = (u32)(run + 1);

		/* A private run lies in the program's data, or in a frame of another run. */
		if (mtss_private_slot(m, run))
			continue;
		m->at_home &= run == m->native;
		if (!mtss_swap_covers((u32)run, sizeof(*run))) {
			m->spilled += run == m->native ? 0 : high - low;
		} else if (m->home->pinned) {
			change(mtss_bottom(m, run), high, from, MTSS_PIECE_FIXED);
		} else {
			change(low, high, from, holder);
			m->promised += low - mtss_bottom(m, run);
		}
	}
	m->holder = holder;
	if (!m->home->pinned)
		mtss_probe(MTSS_PROBE_STOW, m->id, 0, 0);
}

/* A pinned task that has yet to start needs its first addresses to be its own. */
static void fix_vacant_stacks(void)
{
	u32 slot;

	for (slot = 0; slot < mtss_group.slots; slot++) {
		struct mtss_stack *stack = mtss_group.slot[slot].stack;
		u32 top = mtss_top_of(stack);

		if (stack->pinned && !stack->resident)
			change(stack->lends ? top - MTSS_STACK_EXTRA : stack->base, top,
			       MTSS_PIECE_FREE, MTSS_PIECE_FIXED);
	}
}

/* A program's threads may point into each other's frames, so they come and go together. */
void mtss_swap_stow(void)
{
	struct mtss_member *m;
	u32 holder = 0;

	for_each_member(m)
		if (!m->holder)
			shorten(m);
	for_each_member(m) {
		if (!m->holder) {
			holder = holder ?: m->id;
			stow_member(m, MTSS_PIECE_PRESENT, holder);
		}
	}
	change(mtss_group.low, mtss_group.high, MTSS_PIECE_PRESENT, MTSS_PIECE_FREE);
	fix_vacant_stacks();
}

static void mark_present(struct mtss_member *m)
{
	m->holder = 0;
	m->cramped = false;
	if (!m->home->pinned)
		mtss_probe(MTSS_PROBE_FETCH, m->id, 0, 0);
}

/* Return the free bytes, less those kept for the headers of tasks that have yet to start. */
int mtss_swap_available(void)
{
	int free = mtss_pieces.free;
	u32 slot;

	for (slot = 0; slot < mtss_group.slots; slot++) {
		struct mtss_stack *stack = mtss_group.slot[slot].stack;

		if (!stack->resident && !stack->pinned)
			free -= MTSS_RUN_SIZE;
	}
	return free;
}

/* Make [low, high) the present program's, unless that takes more than @most free bytes. */
bool mtss_swap_claim(u32 low, u32 high, int most)
{
	u32 missing = mtss_pieces_missing(&mtss_pieces, mtss_place(low), mtss_place(high));

	if (!missing)
		return true;
	if (missing > max(most, 0))
		return false;
	mtss_pieces_claim(&mtss_pieces, mtss_place(low), mtss_place(high));
	count_copies();
	return true;
}

/* Give the fetched member @m all of its runs.  Return false if some must wait. */
static bool claim_runs(struct mtss_member *m)
{
	struct mtss_run *run;
	bool whole = true;
	u32 left;

	for_each_live_run(m, run, left) {
		u32 low = mtss_bottom(m, run), high = (u32)(run + 1);

		if (mtss_private_slot(m, run))
			continue;
		if (m->home->pinned)
			change(low, high, MTSS_PIECE_FIXED, MTSS_PIECE_PRESENT);
		else
			whole &= mtss_swap_claim(low, high, mtss_swap_available());
	}
	return whole;
}

/* Make @m's program the present one, with all that its members were promised. */
void mtss_swap_admit(struct mtss_member *m)
{
	struct mtss_member *each;
	u32 holder = m->holder;
	bool whole = true;

	mtss_pieces_fetch(&mtss_pieces, holder);
	count_copies();
	for_each_member(each) {
		if (each->holder == holder) {
			mark_present(each);
			whole &= claim_runs(each);
		}
	}
	m->cramped = !whole;
	/* A system call needs only the frames, so this flag is one that does not interrupt it. */
	if (m->cramped)
		set_tsk_thread_flag(m->task, TIF_NOTIFY_RESUME);
}

/* Threads and children have stacks outside the table, which may have lent pages. */
bool mtss_swap_may_begin(void)
{
	struct mtss_area *area;
	struct mtss_member *m;

	for (area = mtss_group.areas; area; area = area->next)
		if (mtss_stack_of(area)->kind >= MTSS_STACK_CARVED)
			return false;
	for_each_member(m)
		if (!m->checked)
			return false;
	return count_runs() <= MOST_RUNS;
}

/* Take the runs out of the page maps, and stow every member where it is. */
bool mtss_swap_begin(void)
{
	struct mtss_member *m;

	if (!mtss_swap_may_begin() || !mtss_swap_reserve_run())
		return false;
	mtss_probe_swap();
	mtss_group.swapping = true;
	mtss_group.has_swapped = true;
	mtss_group.stale = true;
	mtss_group_stats.swap_spells++;
	for_each_member(m)
		mtss_give_all(m);

	mtss_pieces.base = (char *)mtss_group.low;
	mtss_pieces_clear(&mtss_pieces, mtss_group.high - mtss_group.low);
	fix_vacant_stacks();
	for_each_member(m) {
		shorten(m);
		stow_member(m, MTSS_PIECE_FREE, m->id);
	}
	return true;
}

/* With every member stowed: go back to lending, if each is within its own stack. */
static bool finish(void)
{
	struct mtss_member *m;

	for_each_member(m)
		if (!m->at_home)
			return false;
	for_each_member(m)
		mtss_pieces_fetch(&mtss_pieces, m->holder);
	for_each_member(m) {
		mark_present(m);
		m->stale = true;
	}
	count_copies();
	mtss_group.swapping = false;
	return true;
}

/* @m is about to run. */
void mtss_swap_in(struct mtss_member *m)
{
	ktime_t began;

	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	began = ktime_get();
	mtss_swap_stow();
	if (!finish())
		mtss_swap_admit(m);
	mtss_turn_begin(began);
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
}

static u32 first_run(struct mtss_stack *home, bool checked)
{
	u32 top = mtss_top_of(home);

	if (home->kind != MTSS_STACK_SLOT || !home->lends)
		return home->base;
	/* Without checks it needs all of its stack. */
	if (!checked)
		return mtss_swap_claim(home->base, top, mtss_swap_available()) ? home->base : 0;
	if (!home->pinned && !mtss_swap_claim(top - MTSS_RUN_SIZE, top, mtss_pieces.free))
		return 0;
	return top - MTSS_STACK_EXTRA;
}

/*
 * A program is about to start on @home.  Return the lowest byte of its first run,
 * which has its header at least, or 0 if there is no room.
 */
u32 mtss_swap_start(struct mtss_stack *home, bool checked)
{
	u32 low;

	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	mtss_swap_stow();
	low = first_run(home, checked);
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
	return low;
}

/* Return the stowed member whose bytes lie at @address, if that is their home. */
static struct mtss_member *stowed_at(u32 address)
{
	u32 state = mtss_pieces_state(&mtss_pieces, mtss_place(address));
	struct mtss_member *m;

	for_each_member(m)
		if (m->id == state)
			return m;
	return NULL;
}

/*
 * Without an MMU, Linux knows a futex by its address alone.  In a stack that
 * address may be several programs' at once, so return whose frame lies there now.
 * The answer for a frame is the same before, while and after the group swaps.
 */
struct mm_struct *mtss_futex_owner(unsigned long address)
{
	struct mtss_member *m;
	struct mtss_run *run;
	u32 left;

	if (!(mtss_group.flags & MTSS_GROUP_SWAP) || address < mtss_group.low ||
	    address >= mtss_group.high)
		return NULL;
	if (mtss_group.swapping && (m = stowed_at(address)))
		return m->task->mm;
	for_each_member(m) {
		if (m->holder && !m->home->pinned)
			continue;
		for_each_live_run(m, run, left)
			if (mtss_run_holds(m, run, address))
				return m->task->mm;
	}
	return NULL;
}

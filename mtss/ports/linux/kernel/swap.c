// SPDX-License-Identifier: GPL-2.0
/*
 * Swapping: the last resort, when no gap is long enough to lend.
 *
 * Only the program that is running needs its frames at their addresses, and room
 * below them.  So segments of different programs may cover the same addresses, if
 * the switched-out programs' frames are kept elsewhere: in whatever part of the
 * group's memory is free.  At each switch the kernel
 *
 * 1. stows the last program: shortens its segments to what it was promised, and keeps
 *    only the bytes from each stack pointer up;
 * 2. fetches the next one's bytes, by exchanges, which cannot fail;
 * 3. claims the bytes that it was promised below each stack pointer.  If too few
 *    are free it lacks its guard, and does not reach user mode until that is mended.
 *
 * A pinned program is one whose frames may never move.  It keeps its segments whole
 * and in place, and no other program's segment covers their addresses.
 *
 * Bytes are counted exactly, and a task that is within its own stack never
 * holds more than that stack has.  So when such a task lacks room, some other
 * task is beyond its stack, and stopping those always makes room.
 *
 * While the group swaps no page is lent, and the kernel writes to no stowed
 * task's stack.  It stops swapping once every task is within its own stack.
 */
#include <linux/slab.h>

#include "swap.h"

/* The work at a switch grows with the square of the segments.  Beyond this, lending is all. */
#define MOST_SEGMENTS	512

struct mtss_pieces mtss_pieces;

static void report_move(unsigned int holder, unsigned int low, unsigned int high)
{
	mtss_probe(MTSS_PROBE_MOVED, holder, mtss_bounds.low + low, mtss_bounds.low + high);
}

static void change(u32 low, u32 high, u32 from, u32 to)
{
	mtss_pieces_change(&mtss_pieces, mtss_place(low), mtss_place(high), from, to);
}

static void count_copies(void)
{
	MTSS_COUNT(mtss_group_stats.swapped_bytes += mtss_pieces.copied);
	mtss_pieces.copied = 0;
}

/* Return how many of @task's segments, beside the first, lie or will lie in the table. */
static u32 later_segments(struct mtss_task *task)
{
	struct mtss_segment *segment;
	u32 left, count = 0;

	if (mtss_group.swapping)
		return mtss_extras(task)->swapped_segments;
	for_each_live_segment(task, segment, left)
		count += segment != mtss_first(task) && !mtss_private_place(task, segment);
	return count;
}

static u32 count_segments(void)
{
	struct mtss_task *task;
	u32 segments = mtss_group.slots;

	for_each_task(task)
		segments += later_segments(task);
	return segments;
}

/* Take @table, of @capacity entries, in place of the present one. */
static void replace_table(struct mtss_piece *table, u32 capacity)
{
	if (!mtss_pieces.capacity)
		MTSS_COUNT(mtss_count_added(sizeof(mtss_pieces) + sizeof(mtss_bounds) +
					    mtss_turn_bytes()));
	MTSS_COUNT(mtss_count_added((capacity - mtss_pieces.capacity) * sizeof(*table)));
	kfree(mtss_pieces.piece);
	mtss_pieces.piece = table;
	mtss_pieces.capacity = capacity;
}

/* See that the table has room for one more segment.  A switch must never need memory. */
bool mtss_swap_reserve_segment(void)
{
	u32 capacity = MTSS_PIECES_FOR(count_segments() + 1);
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

/* Return the lowest byte of the live @segment that holds anything. */
static u32 lowest_live(struct mtss_task *task, struct mtss_segment *segment)
{
	u32 sp;

	if (!task->checked)
		return mtss_bottom(task, segment);
	if (segment == mtss_current(task))
		sp = task_pt_regs(task->thread)->ARM_sp;
	else
		sp = ((struct mtss_segment *)segment->next)->resume_sp;
	return mtss_holds(task, segment, sp) ? round_down(sp, 8) : mtss_bottom(task, segment);
}

/* Leave the present @task only what it was promised. */
static void shorten(struct mtss_task *task)
{
	struct mtss_segment *segment;
	u32 left;

	if (!task->checked)
		return;
	mtss_restart_interrupted_move(task);
	mtss_drop_cached(&mtss_group, task, mtss_current(task));
	for_each_live_segment(task, segment, left) {
		u32 floor = round_down(mtss_floor(task, segment), 8);

		if (floor > mtss_bottom(task, segment) && mtss_is_elastic(task, segment)) {
			mtss_port_revoked(task, mtss_bottom(task, segment), floor);
			segment->limit = floor + task->margin;
		}
	}
	mtss_set_limit(task);
}

/* Keep @task's bytes, which have the state @from, and note what others may ask about it. */
static void stow_task(struct mtss_task *task, u32 from, u32 holder)
{
	struct mtss_extras *extras = mtss_extras(task);
	struct mtss_segment *segment;
	u32 left;

	extras->depth = mtss_depth(&mtss_group, task);
	extras->away = mtss_bottom(task, mtss_first(task)) < mtss_home(task)->base;
	extras->promised = 0;
	extras->spilled = 0;
	for_each_live_segment(task, segment, left) {
		u32 low = lowest_live(task, segment), high = (u32)(segment + 1);

		/* A private segment lies in the program's data, or in a frame of another segment. */
		if (mtss_private_place(task, segment))
			continue;
		extras->away |= segment != mtss_first(task);
		if (!mtss_swap_covers((u32)segment, sizeof(*segment))) {
			extras->spilled += segment == mtss_first(task) ? 0 : high - low;
		} else if (mtss_home(task)->pinned) {
			change(mtss_bottom(task, segment), high, from, MTSS_PIECE_FIXED);
		} else {
			change(low, high, from, holder);
			extras->promised += low - mtss_bottom(task, segment);
		}
	}
	extras->holder = holder;
	if (!mtss_home(task)->pinned)
		mtss_probe(MTSS_PROBE_STOW, task->id, 0, 0);
}

/* A pinned task that has yet to start needs its first addresses to be its own. */
static void fix_vacant_stacks(void)
{
	struct mtss_stack *stack;

	for_each_slot(stack)
		if (stack->pinned && !stack->resident.id)
			change(stack->lends ? stack->top - MTSS_SEGMENT_EXTRA : stack->base,
			       stack->top, MTSS_PIECE_FREE, MTSS_PIECE_FIXED);
}

/* A program's threads may point into each other's frames, so they come and go together. */
void mtss_swap_stow(void)
{
	struct mtss_task *task;
	u32 holder = 0;

	for_each_task(task)
		if (!mtss_extras(task)->holder)
			shorten(task);
	for_each_task(task) {
		if (!mtss_extras(task)->holder) {
			holder = holder ?: task->id;
			stow_task(task, MTSS_PIECE_PRESENT, holder);
		}
	}
	change(mtss_bounds.low, mtss_bounds.high, MTSS_PIECE_PRESENT, MTSS_PIECE_FREE);
	fix_vacant_stacks();
}

static void mark_present(struct mtss_task *task)
{
	mtss_extras(task)->holder = 0;
	mtss_extras(task)->lacks_guard = false;
	if (!mtss_home(task)->pinned)
		mtss_probe(MTSS_PROBE_FETCH, task->id, 0, 0);
}

/* Return the free bytes, less those kept for the headers of tasks that have yet to start. */
int mtss_swap_available(void)
{
	int free = mtss_pieces.free;
	struct mtss_stack *stack;

	for_each_slot(stack)
		if (!stack->resident.id && !stack->pinned)
			free -= MTSS_HEADER_BYTES;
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

/* Give the fetched @task all of its segments.  Return false if some must wait. */
static bool claim_segments(struct mtss_task *task)
{
	struct mtss_segment *segment;
	bool whole = true;
	u32 left;

	for_each_live_segment(task, segment, left) {
		u32 low = mtss_bottom(task, segment), high = (u32)(segment + 1);

		if (mtss_private_place(task, segment))
			continue;
		if (mtss_home(task)->pinned)
			change(low, high, MTSS_PIECE_FIXED, MTSS_PIECE_PRESENT);
		else
			whole &= mtss_swap_claim(low, high, mtss_swap_available());
	}
	return whole;
}

/* Make @task's program the present one, with all that its threads were promised. */
void mtss_swap_admit(struct mtss_task *task)
{
	struct mtss_task *each;
	u32 holder = mtss_extras(task)->holder;
	bool whole = true;

	mtss_pieces_fetch(&mtss_pieces, holder);
	count_copies();
	for_each_task(each) {
		if (mtss_extras(each)->holder == holder) {
			mark_present(each);
			whole &= claim_segments(each);
		}
	}
	mtss_extras(task)->lacks_guard = !whole;
	/* A system call needs only the frames, so this flag is one that does not interrupt it. */
	if (mtss_extras(task)->lacks_guard)
		set_tsk_thread_flag(task->thread, TIF_NOTIFY_RESUME);
}

/* Threads and children have stacks outside the table, which may have lent pages. */
bool mtss_swap_may_begin(void)
{
	struct mtss_stack *stack;
	struct mtss_task *task;

	for (stack = mtss_group.stacks; stack; stack = stack->next)
		if (stack->kind >= MTSS_STACK_CARVED)
			return false;
	for_each_task(task)
		if (!task->checked)
			return false;
	return count_segments() <= MOST_SEGMENTS;
}

/* Take the segments out of the page maps, and stow every task where it is. */
bool mtss_swap_begin(void)
{
	struct mtss_task *task;

	if (!mtss_swap_may_begin() || !mtss_need_extras() || !mtss_swap_reserve_segment())
		return false;
	mtss_probe_swap();
	for_each_task(task)
		mtss_extras(task)->swapped_segments = later_segments(task);
	mtss_group.swapping = true;
	mtss_group.has_swapped = true;
	mtss_group.stale = true;
	MTSS_COUNT(mtss_group_stats.swap_spells++);
	for_each_task(task)
		mtss_give_all(&mtss_group, task);

	mtss_pieces.base = (char *)mtss_bounds.low;
	mtss_pieces.moved = report_move;
	mtss_pieces_clear(&mtss_pieces, mtss_bounds.high - mtss_bounds.low);
	fix_vacant_stacks();
	for_each_task(task) {
		shorten(task);
		stow_task(task, MTSS_PIECE_FREE, task->id);
	}
	return true;
}

/* With every task stowed: go back to lending, if each is within its own stack. */
static bool finish(void)
{
	struct mtss_task *task;

	for_each_task(task)
		if (mtss_extras(task)->away)
			return false;
	for_each_task(task)
		mtss_pieces_fetch(&mtss_pieces, mtss_extras(task)->holder);
	for_each_task(task) {
		mark_present(task);
		task->stale = true;
	}
	count_copies();
	mtss_group.swapping = false;
	return true;
}

/* @task is about to run. */
void mtss_swap_in(struct mtss_task *task)
{
	ktime_t began;

	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	began = ktime_get();
	mtss_swap_stow();
	if (!finish())
		mtss_swap_admit(task);
	mtss_turn_begin(began);
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
}

static u32 first_segment(struct mtss_stack *home, bool checked)
{
	u32 top = home->top;

	if (home->kind != MTSS_STACK_SLOT || !home->lends)
		return home->base;
	/* Without checks it needs all of its stack. */
	if (!checked)
		return mtss_swap_claim(home->base, top, mtss_swap_available()) ? home->base : 0;
	if (!home->pinned && !mtss_swap_claim(top - MTSS_HEADER_BYTES, top, mtss_pieces.free))
		return 0;
	return top - MTSS_SEGMENT_EXTRA;
}

/*
 * A program is about to start on @home.  Return the lowest byte of its first segment,
 * which has its header at least, or 0 if there is no room.
 */
u32 mtss_swap_start(struct mtss_stack *home, bool checked)
{
	u32 low;

	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	mtss_swap_stow();
	low = first_segment(home, checked);
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
	return low;
}

/* Return the stowed task whose bytes lie at @address, if that is their home. */
static struct mtss_task *stowed_at(u32 address)
{
	u32 state = mtss_pieces_state(&mtss_pieces, mtss_place(address));
	struct mtss_task *task;

	for_each_task(task)
		if (task->id == state)
			return task;
	return NULL;
}

/*
 * Without an MMU, Linux knows a futex by its address alone.  In a stack that
 * address may be several programs' at once, so return whose frame lies there now.
 * The answer for a frame is the same before, while and after the group swaps.
 */
struct mm_struct *mtss_futex_owner(unsigned long address)
{
	struct mtss_task *task;
	struct mtss_segment *segment;
	u32 left;

	if (!(mtss_group.flags & MTSS_GROUP_SWAP) || address < mtss_bounds.low ||
	    address >= mtss_bounds.high)
		return NULL;
	if (mtss_group.swapping && (task = stowed_at(address)))
		return task->thread->mm;
	for_each_task(task) {
		if (MTSS_EXTRA(task, holder) && !mtss_home(task)->pinned)
			continue;
		for_each_live_segment(task, segment, left)
			if (mtss_holds(task, segment, address))
				return task->thread->mm;
	}
	return NULL;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Swapping: the last resort, when no gap is long enough to lend.
 *
 * Only the program that is running needs its frames at their addresses, and room
 * below them.  So runs of different programs may cover the same addresses, if
 * the switched-out programs' frames are kept elsewhere: in whatever cells of the
 * group's memory are free.  At each switch the kernel
 *
 * 1. stows the last program: shortens its runs to what it was promised, and keeps
 *    only the cells from each stack pointer up;
 * 2. fetches the next one's cells, by exchanges, which cannot fail;
 * 3. claims the cells that it was promised below each stack pointer.  If too few
 *    are free it is cramped, and does not reach user mode until that is mended.
 *
 * While the group swaps no page is lent, and the kernel touches no stowed
 * member's stack.  It stops swapping once every member is within its own stack.
 */
#include <linux/slab.h>

#include "internal.h"

/* A growing run takes this much beyond its need, so that it seldom has to ask. */
#define SPARE_BYTES	128

static struct mtss_cells cells;

/* Return the first cell that reaches above @address, or the count. */
static u32 cell_at(u32 address)
{
	if (address < (u32)cells.base)
		return 0;
	return min((address - (u32)cells.base) >> cells.shift, cells.count);
}

/* Return the first cell that lies wholly at or above @address, or the count. */
static u32 cell_from(u32 address)
{
	return cell_at(address + (1 << cells.shift) - 1);
}

static u32 address_of(u32 cell)
{
	return (u32)cells.base + (cell << cells.shift);
}

static u32 top_of(const struct mtss_stack *stack)
{
	return stack->base + stack->bytes;
}

/* Cut [low, high) into cells.  Without memory for the table, the group never swaps. */
void mtss_swap_create(u32 low, u32 high)
{
	cells.shift = MTSS_MIN_CELL_SHIFT;
	while (high - low > MTSS_MAX_CELLS << cells.shift)
		cells.shift++;
	cells.count = DIV_ROUND_UP(high - low, 1 << cells.shift);
	cells.base = (char *)high - (cells.count << cells.shift);
	cells.free = cells.count;
	cells.state = kcalloc(cells.count, sizeof(*cells.state), GFP_KERNEL);
	if (cells.state)
		mtss_count_added(cells.count * sizeof(*cells.state));
}

/* Is [address, address + bytes) in memory where runs take turns? */
bool mtss_swap_covers(u32 address, u32 bytes)
{
	return mtss_group.swapping && address >= address_of(0) &&
	       address + bytes <= address_of(cells.count) && address + bytes > address;
}

/* A run that cannot grow again must not be shortened. */
static bool is_elastic(struct mtss_member *m, const struct mtss_run *run)
{
	return m->checked && mtss_swap_covers((u32)run, sizeof(*run)) &&
	       !mtss_private_slot(m, run) && (run != m->native || m->home->lends);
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
	return mtss_run_holds(m, run, sp) ? sp : mtss_bottom(m, run);
}

/* Leave the present member @m only what it was promised, and note what others may ask. */
static void shorten(struct mtss_member *m)
{
	struct mtss_run *run;
	u32 left;

	if (m->checked) {
		mtss_settle(m);
		mtss_drop_cached(m, mtss_run_now(m));
		for_each_live_run(m, run, left) {
			u32 floor = round_down(mtss_floor(m, run), 8);

			if (floor > mtss_bottom(m, run) && is_elastic(m, run)) {
				mtss_probe(MTSS_PROBE_REVOKE, m->id, mtss_bottom(m, run), floor);
				run->limit = floor + m->margin;
			}
		}
		mtss_set_limit(m);
	}
	m->depth = mtss_depth(m);
	m->at_home = mtss_run_now(m) == m->native && mtss_bottom(m, m->native) >= m->home->base;
}

typedef void keep_fn(struct mtss_cells *, unsigned int, unsigned int, unsigned int);

static void stow_member(struct mtss_member *m, keep_fn *keep, u32 holder)
{
	struct mtss_run *run;
	u32 left;

	m->promised = 0;
	for_each_live_run(m, run, left) {
		u32 first = cell_at(lowest_live(m, run));

		keep(&cells, first, cell_from((u32)(run + 1)), holder);
		m->promised += first - cell_at(mtss_bottom(m, run));
	}
	m->holder = holder;
	mtss_probe(MTSS_PROBE_STOW, m->id, 0, 0);
}

/* A program's threads may point into each other's frames, so they come and go together. */
static void stow_present(void)
{
	struct mtss_member *m;
	u32 holder = 0;

	for_each_member(m)
		if (!m->holder)
			shorten(m);
	for_each_member(m) {
		if (!m->holder) {
			holder = holder ?: m->id;
			stow_member(m, mtss_cells_stow, holder);
		}
	}
	mtss_cells_sweep(&cells);
}

static void mark_present(struct mtss_member *m)
{
	m->holder = 0;
	m->cramped = false;
	mtss_probe(MTSS_PROBE_FETCH, m->id, 0, 0);
}

static void count_copies(void)
{
	mtss_group_stats.swapped_bytes += cells.copies << cells.shift;
	cells.copies = 0;
}

/* Return the free cells, less those kept for the headers of tasks that have yet to start. */
static int available(void)
{
	int free = cells.free;
	u32 slot;

	for (slot = 0; slot < mtss_group.slots; slot++) {
		struct mtss_stack *stack = mtss_group.slot[slot].stack;

		if (!stack->resident && stack->lends)
			free -= cell_from(top_of(stack)) - cell_at(top_of(stack) - MTSS_RUN_SIZE);
	}
	return free;
}

static bool claim(u32 low, u32 high, int most)
{
	u32 first = cell_at(low), end = cell_from(high);
	int missing = mtss_cells_missing(&cells, first, end);

	if (missing && missing > most)
		return false;
	mtss_cells_claim(&cells, first, end);
	count_copies();
	return true;
}

/* Make @m's program the present one, with all that its members were promised. */
static void admit(struct mtss_member *m)
{
	struct mtss_member *each;
	struct mtss_run *run;
	u32 holder = m->holder, left;
	bool cramped = false;

	mtss_cells_fetch(&cells, holder);
	count_copies();
	for_each_member(each) {
		if (each->holder != holder)
			continue;
		mark_present(each);
		for_each_live_run(each, run, left)
			cramped |= !claim(mtss_bottom(each, run), (u32)(run + 1), available());
	}
	m->cramped = cramped;
	if (cramped)
		set_tsk_thread_flag(m->task, TIF_NOTIFY_SIGNAL);
}

/* Threads and children have stacks outside the cells, which may have lent pages. */
static bool may_begin(void)
{
	struct mtss_area *area;
	struct mtss_member *m;

	for (area = mtss_group.areas; area; area = area->next)
		if (mtss_stack_of(area)->kind >= MTSS_STACK_CARVED)
			return false;
	for_each_member(m)
		if (!m->checked)
			return false;
	return cells.state;
}

/* Take the runs out of the page maps, and stow every member where it is. */
static void begin(void)
{
	struct mtss_area *area;
	struct mtss_member *m;
	u32 low = address_of(cells.count);

	mtss_group.swapping = true;
	mtss_group.stale = true;
	mtss_group_stats.swap_spells++;
	for_each_member(m)
		mtss_give_all(m);

	for (area = mtss_group.areas; area; area = area->next) {
		struct mtss_stack *stack = mtss_stack_of(area);

		if (!stack->lends)
			mtss_cells_set(&cells, cell_at(stack->base), cell_from(top_of(stack)),
				       MTSS_CELL_FIXED);
		low = min(low, stack->base);
	}
	/* The lowest cell may reach below the group's memory. */
	mtss_cells_set(&cells, 0, cell_from(low), MTSS_CELL_FIXED);

	for_each_member(m) {
		shorten(m);
		stow_member(m, mtss_cells_share, m->id);
	}
}

/* With every member stowed: go back to lending, if each fits its own stack. */
static bool finish(void)
{
	struct mtss_member *m;

	for_each_member(m)
		if (!m->at_home)
			return false;
	if (!mtss_cells_apart(&cells))
		return false;
	for_each_member(m)
		mtss_cells_fetch(&cells, m->holder);
	for_each_member(m) {
		mark_present(m);
		m->stale = true;
	}
	count_copies();
	mtss_cells_set(&cells, 0, cells.count, MTSS_CELL_FREE);
	mtss_group.swapping = false;
	return true;
}

/* @m is about to run. */
void mtss_swap_in(struct mtss_member *m)
{
	mtss_probe(MTSS_PROBE_SWAPPING, true, 0, 0);
	stow_present();
	if (!finish())
		admit(m);
	mtss_probe(MTSS_PROBE_SWAPPING, false, 0, 0);
}

/*
 * A program is about to start on @home.  Return the lowest byte of its first run,
 * which has its header at least, or 0 if there is no room.
 */
u32 mtss_swap_start(struct mtss_stack *home, bool checked)
{
	u32 top = top_of(home), first = cell_at(home->base), end = cell_at(top - MTSS_RUN_SIZE);

	stow_present();
	if (home->kind != MTSS_STACK_SLOT || !home->lends)
		return home->base;
	if (checked)
		return claim(top - MTSS_RUN_SIZE, top, cells.free) ?
		       top - MTSS_RUN_SIZE - MTSS_RESERVE : 0;
	/* Without checks it needs all of its stack, and fixed cells may hold another's run. */
	return mtss_cells_stretch(&cells, end) <= first && claim(home->base, top, available()) ?
	       home->base : 0;
}

/* Return how low the present run that begins at @bottom could begin instead. */
static u32 room_below(u32 bottom)
{
	u32 cell = cell_at(bottom), low = address_of(mtss_cells_stretch(&cells, cell));
	struct mtss_member *m;
	struct mtss_run *run;
	u32 left;

	if (cells.state[cell] != MTSS_CELL_PRESENT)
		return bottom;
	/* Another run of this program may end in the same cell. */
	for_each_member(m) {
		if (m->holder)
			continue;
		for_each_live_run(m, run, left)
			if ((u32)run < bottom)
				low = max(low, (u32)(run + 1));
	}
	return low;
}

/* Return the cells that would let any one stowed member run again. */
static int most_promised(void)
{
	struct mtss_member *m;
	u32 most = 0;

	for_each_member(m)
		if (m->holder)
			mtss_raise(&most, m->promised);
	return most;
}

/*
 * Claim [low, high), and more but not below @least: a little in any case, and up to
 * @wish bytes while that costs no copying.  Leave @kept cells free.  Return the lowest
 * byte claimed, or 0.
 */
static u32 grow(u32 least, u32 low, u32 high, u32 wish, int kept)
{
	u32 first = cell_at(low), spare = SPARE_BYTES >> cells.shift, cell;
	int left;

	if (!claim(low, high, available() - kept))
		return 0;
	left = min_t(int, available() - kept, max(spare, wish >> cells.shift));
	for (cell = first; cell > cell_at(least) && left > 0; cell--, left--)
		if (cells.state[cell - 1] != MTSS_CELL_FREE && first - cell >= spare)
			break;
	claim(address_of(cell), address_of(first), cells.free);
	return max(address_of(cell), least);
}

/* Open a next run of @bytes at the top of the longest stretch, where it can grow most. */
static struct mtss_run *open_run(struct mtss_member *m, u32 bytes, int kept)
{
	u32 least = 0, high = 0, end, first, low;

	for (end = cells.count; end; end = first ? first - 1 : 0) {
		first = mtss_cells_stretch(&cells, end);
		if (address_of(end) - address_of(first) > high - least) {
			least = address_of(first);
			high = address_of(end);
		}
	}
	low = high - least < bytes ? 0 : grow(least, high - bytes, high, 0, kept);
	if (!low)
		return NULL;
	m->stats->borrows++;
	mtss_probe(MTSS_PROBE_RUN, m->id, low, high);
	return mtss_run_open(m, low, high);
}

/*
 * As mtss_make_room(), when lending has failed or the group is swapping.  Does not
 * sleep.  A @patient member is about to wait for the others, so it lets them run.
 */
struct mtss_run *mtss_swap_room(struct mtss_member *m, u32 sp, u32 bytes, bool patient)
{
	struct mtss_run *run = mtss_run_now(m);
	s32 low = sp - bytes - MTSS_RESERVE, bottom;
	int kept;

	if (bytes >> cells.shift >= cells.count)
		return NULL;
	if (mtss_group.swapping)
		stow_present();
	else if (may_begin())
		begin();
	else
		return NULL;
	admit(m);
	if (m->cramped)
		return NULL;

	kept = patient ? most_promised() : 0;
	bottom = mtss_bottom(m, run);
	if (low >= bottom)
		return run;
	if (is_elastic(m, run)) {
		s32 least = room_below(bottom);

		if (low >= least) {
			/* Interrupted in the slow path, a member keeps all of its run: not too much. */
			low = grow(least, low, bottom, (u32)run - low, kept);
			if (!low)
				return NULL;
			if (run != m->native || low < (s32)m->home->base)
				m->stats->overflows++;
			mtss_lower_bottom(m, run, low);
			return run;
		}
	}
	return open_run(m, bytes + MTSS_RESERVE + MTSS_RUN_SIZE, kept);
}

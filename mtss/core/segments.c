// SPDX-License-Identifier: GPL-2.0
/*
 * A member's chain of runs: native, the live ones up to the run that holds sp,
 * then the cached ones that it has returned from.
 *
 * The headers lie in stack memory, where a task's own bug can spoil them.  So
 * the page map, not a header, decides what is freed, and walks are bounded.
 */
#include "internal.h"

/* Write the header of a run over [low, high), which @m now owns. */
struct mtss_run *mtss_run_open(struct mtss_member *m, u32 low, u32 high)
{
	struct mtss_run *run = (struct mtss_run *)high - 1, *prev = mtss_run_now(m);

	run->limit = low + m->margin;
	run->prev = (u32)prev;
	run->next = (u32)&mtss_group.no_run;
	if (prev) {
		prev->next = (u32)run;
		m->runs++;
	}
	return run;
}

/* Make @run the current one, as __morestack would after its push. */
void mtss_run_enter(struct mtss_member *m, struct mtss_run *run, u32 resume_sp)
{
	run->resume_sp = resume_sp;
	m->state->run = (u32)run;
}

/* Open a run in the program's own memory. */
struct mtss_run *mtss_run_open_private(struct mtss_member *m, int which, u32 low, u32 bytes)
{
	u32 high = round_down(low + bytes, 8);

	low = ALIGN(low, 8);
	mtss_drop_cached(m, mtss_run_now(m));
	/* One that lies in a frame is the member's already. */
	if (!mtss_stack_at(low))
		mtss_probe(MTSS_PROBE_RUN, m->id, low, high);
	m->private_run[which] = mtss_run_open(m, low, high);
	return m->private_run[which];
}

static bool has_lent(const struct mtss_stack *stack, const struct mtss_member *m,
		     const struct mtss_run *run)
{
	u32 page = mtss_page_at(stack, (u32)run);

	return likely(page < stack->area.pages) && likely(stack->area.owner[page] == m->id) &&
	       likely(mtss_bottom(m, run) - stack->base <= (u32)run - stack->base);
}

/* Return the stack that lent @run to @m, or NULL if none did. */
struct mtss_stack *mtss_lender_of(const struct mtss_member *m, const struct mtss_run *run)
{
	struct mtss_stack *stack = m->lender;

	if (unlikely((u32)run & 7))
		return NULL;
	if (has_lent(stack, m, run))
		return stack;
	stack = mtss_stack_at((u32)run);
	return stack && has_lent(stack, m, run) ? stack : NULL;
}

static bool is_swapped(const struct mtss_run *run)
{
	return !((u32)run & 7) && mtss_swap_covers((u32)run, sizeof(*run));
}

/* Return the run before @run, or NULL at native or at a spoilt header. */
struct mtss_run *mtss_run_before(struct mtss_member *m, const struct mtss_run *run)
{
	struct mtss_run *prev = (struct mtss_run *)run->prev;

	if (run == m->native || !prev)
		return NULL;
	if (prev == m->native || mtss_private_slot(m, prev) || mtss_lender_of(m, prev) ||
	    is_swapped(prev))
		return prev;
	return NULL;
}

void mtss_lower_bottom(struct mtss_member *m, struct mtss_run *run, u32 low)
{
	mtss_probe(MTSS_PROBE_EXTEND, m->id, low, mtss_bottom(m, run));
	run->limit = low + m->margin;
}

/* Raise the bottom of @m's own stack to @end. */
static noinline void yield_up_to(struct mtss_member *m, u32 end)
{
	mtss_probe(MTSS_PROBE_REVOKE, m->id, mtss_bottom(m, m->native), end);
	m->native->limit = end + m->margin;
	if (mtss_run_now(m) == m->native)
		mtss_set_limit(m);
}

/* Give @extent to @m, and keep the lender's resident above it. */
void mtss_take(struct mtss_member *m, const struct mtss_extent *extent)
{
	struct mtss_stack *stack = mtss_stack_of(extent->area);
	struct mtss_task_stats *stats = m->stats;
	struct mtss_member *resident;
	u32 end;

	m->lender = stack;
	m->borrowed += extent->count << stack->area.shift;
	stats->pages_borrowed += extent->count;
	mtss_raise(&stats->peak_pages_borrowed, stats->pages_borrowed);
	stats = stack->stats;
	stats->pages_lent += extent->count;
	mtss_raise(&stats->peak_pages_lent, stats->pages_lent);
	mtss_pages_take(extent, m->id);

	resident = stack->resident;
	if (!resident)
		return;
	end = mtss_page_address(stack, extent->first + extent->count);
	if (unlikely(mtss_bottom(resident, resident->native) < end))
		yield_up_to(resident, end);
}

/* Free @m's pages in [first, end).  This may free @stack itself. */
static void give(struct mtss_member *m, struct mtss_stack *stack, u32 first, u32 end)
{
	struct mtss_extent extent = { &stack->area, first, end - first };
	u32 freed = mtss_pages_give(&extent, m->id);

	m->borrowed -= freed << stack->area.shift;
	m->stats->pages_borrowed -= freed;
	stack->stats->pages_lent -= freed;
	if (unlikely(stack->kind >= MTSS_STACK_CARVED)) {
		m->lender = m->home;
		mtss_stack_put(stack);
	}
}

/* A member's own later runs make no hole: it has returned from those first. */
static bool another_holds_from(const struct mtss_member *m, const struct mtss_area *area, u32 page)
{
	for (; page < area->high; page++)
		if (area->owner[page] != m->id && area->owner[page] != MTSS_FREE_PAGE)
			return true;
	return false;
}

static noinline void drop_private(struct mtss_member *m, struct mtss_run *run)
{
	u32 low = mtss_bottom(m, run);

	*mtss_private_slot(m, run) = NULL;
	if (!mtss_stack_at(low))
		mtss_probe(MTSS_PROBE_REVOKE, m->id, low, (u32)(run + 1));
}

/* Its bytes are freed when its member is next stowed. */
static noinline bool drop_swapped(struct mtss_member *m, struct mtss_run *run)
{
	if (!is_swapped(run))
		return false;
	mtss_probe(MTSS_PROBE_REVOKE, m->id, mtss_bottom(m, run), (u32)(run + 1));
	return true;
}

static bool drop_borrowed(struct mtss_member *m, struct mtss_run *run)
{
	struct mtss_stack *stack = mtss_lender_of(m, run);
	u32 low = mtss_bottom(m, run), high = (u32)(run + 1);
	u32 first, end;

	if (unlikely(!stack))
		return drop_swapped(m, run);
	first = mtss_page_at(stack, low);
	end = mtss_page_at(stack, high);
	mtss_probe(MTSS_PROBE_REVOKE, m->id, low, high);
	if (another_holds_from(m, &stack->area, end))
		mtss_group_stats.holes_made++;
	give(m, stack, first, end);
	return true;
}

/* Free the runs that follow @run. */
void mtss_drop_cached(struct mtss_member *m, struct mtss_run *run)
{
	struct mtss_run *next = (struct mtss_run *)run->next;

	run->next = (u32)&mtss_group.no_run;
	while (next != &mtss_group.no_run && next && m->runs) {
		run = next;
		next = (struct mtss_run *)run->next;
		if (unlikely(mtss_private_slot(m, run)))
			drop_private(m, run);
		else if (!drop_borrowed(m, run))
			break;
		m->runs--;
	}
}

/* Take @m out of every page map. */
void mtss_give_all(struct mtss_member *m)
{
	struct mtss_area *area, *next;

	for (area = mtss_group.areas; area && m->borrowed; area = next) {
		next = area->next;
		give(m, mtss_stack_of(area), 0, area->high);
	}
}

/* Free all that @m has borrowed, whatever its headers say. */
void mtss_drop_all(struct mtss_member *m)
{
	if (m->checked)
		mtss_drop_cached(m, m->native);
	mtss_give_all(m);
	memset(m->private_run, 0, sizeof(m->private_run));
	m->runs = 0;
	m->state->run = (u32)m->native;
}

/* Return what the link step recorded about the instruction at @pc, or NULL. */
static const struct mtss_range *range_at(const struct mtss_member *m, u32 pc)
{
	const struct mtss_range *first = (void *)m->program.ranges;
	const struct mtss_range *low = first, *high = (void *)m->program.ranges_end;
	u32 offset = pc - m->text;

	while (low < high) {
		const struct mtss_range *middle = low + (high - low) / 2U;

		if (middle->offset <= offset)
			low = middle + 1;
		else
			high = middle;
	}
	return low == first ? NULL : low - 1;
}

/* Tell @m's code the limit of its current run, wherever that code keeps it. */
noinline void mtss_set_limit(struct mtss_member *m)
{
	struct pt_regs *regs = task_pt_regs(m->task);
	struct mtss_run *run = mtss_run_now(m);
	const struct mtss_range *range = range_at(m, regs->ARM_pc);
	u32 *slot;

	if (!range || !range->limit_slot) {
		regs->ARM_r10 = run->limit;
		return;
	}
	slot = (u32 *)regs->ARM_sp + range->limit_slot - 1;
	if (mtss_run_holds(m, run, (u32)slot))
		*slot = run->limit;
}

/*
 * Return the lowest address in the live @run that @m may touch without another
 * check.  The cached runs must have been dropped.
 */
u32 mtss_floor(struct mtss_member *m, struct mtss_run *run)
{
	struct pt_regs *regs = task_pt_regs(m->task);
	u32 bottom = mtss_bottom(m, run);
	u32 sp, keep = m->margin;

	if (run == mtss_run_now(m)) {
		const struct mtss_range *range = range_at(m, regs->ARM_pc);

		sp = regs->ARM_sp;
		if (range && range->claim == MTSS_CLAIM_ALL)
			return bottom;
		if (range)
			keep = max(keep, range->claim * 16U + MTSS_RESERVE);
	} else {
		sp = ((struct mtss_run *)run->next)->resume_sp + MTSS_RED_ZONE;
	}
	if (sp < bottom + keep || sp > (u32)run)
		return bottom;
	return sp - keep;
}

/* Give back the whole pages that lie unused at the low end of borrowed runs. */
noinline void mtss_trim(struct mtss_member *m)
{
	struct mtss_run *run;
	u32 left;

	for_each_live_run(m, run, left) {
		struct mtss_stack *stack;
		u32 first, end;

		if (run == m->native || mtss_private_slot(m, run))
			continue;
		stack = mtss_lender_of(m, run);
		if (!stack)
			continue;
		first = mtss_page_at(stack, mtss_bottom(m, run));
		end = mtss_page_at(stack, mtss_floor(m, run));
		if (first == end)
			continue;
		mtss_probe(MTSS_PROBE_REVOKE, m->id, mtss_bottom(m, run),
			   mtss_page_address(stack, end));
		run->limit = mtss_page_address(stack, end) + m->margin;
		give(m, stack, first, end);
	}
	mtss_set_limit(m);
}

/*
 * Make the live run that holds @sp the current one.  Those after it stay cached,
 * unless one may be private: __morestack must never enter such a run.
 */
bool mtss_unwind(struct mtss_member *m, u32 sp)
{
	struct mtss_run *run;
	u32 left;

	for_each_live_run(m, run, left) {
		if (mtss_run_holds(m, run, sp)) {
			m->state->run = (u32)run;
			mtss_probe(MTSS_PROBE_UNWIND, m->id, sp, 0);
			if (m->private_run[MTSS_SIGNAL_STACK] || m->private_run[MTSS_RESCUE_STACK])
				mtss_drop_cached(m, run);
			return true;
		}
	}
	return false;
}

/*
 * If @m was interrupted half way between two runs, send it back to the start
 * of the move.  Nothing before the move's last instruction destroys what the
 * first one needs.
 */
void mtss_settle(struct mtss_member *m)
{
	const struct mtss_program *program = &m->program;
	struct pt_regs *regs = task_pt_regs(m->task);
	u32 pc = regs->ARM_pc;

	if (pc > program->enter && pc <= program->enter_commit) {
		/* The state is stored two instructions before sp moves. */
		if (pc >= program->enter_commit - 4) {
			m->state->run = mtss_run_now(m)->prev;
			m->state->overflows--;
		}
		regs->ARM_lr -= MTSS_RESUME_OFFSET;
		mtss_jump(regs, program->enter);
	} else if (pc > program->leave && pc <= program->leave_commit) {
		m->state->run = regs->ARM_fp;
		mtss_jump(regs, program->leave);
	} else {
		return;
	}
	regs->ARM_r10 = mtss_run_now(m)->limit;
}

/* Return the bytes of frames that @m holds, in all its live runs. */
u32 mtss_depth(struct mtss_member *m)
{
	u32 sp = task_pt_regs(m->task)->ARM_sp;
	struct mtss_run *run;
	u32 left, depth = 0;

	for_each_live_run(m, run, left) {
		if (mtss_run_holds(m, run, sp) && !mtss_private_slot(m, run))
			depth += (u32)run - sp;
		sp = run->resume_sp + MTSS_RED_ZONE;
	}
	return depth;
}

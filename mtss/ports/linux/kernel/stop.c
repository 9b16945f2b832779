// SPDX-License-Identifier: GPL-2.0
/* When no stack has room: who is stopped, and how. */
#include <linux/sched/task.h>

#include "internal.h"

static bool holds_pages_of(const struct mtss_member *m, const struct mtss_stack *stack)
{
	return memchr(stack->area.owner, m->id, stack->area.high);
}

/* Return by how much @m's frames exceed its own stack. */
s64 mtss_excess(struct mtss_member *m)
{
	return (s64)(m->holder ? m->depth : mtss_depth(m)) - mtss_stack_size(m->home);
}

static bool holds_memory_of_others(struct mtss_member *m)
{
	return mtss_group.swapping ? !m->at_home : m->borrowed;
}

/* Is @m in its own stack, and does it want nothing but more of that? */
static bool wants_only_its_own(struct mtss_member *m, u32 wanted)
{
	return m->at_home && (m->cramped || wanted <= mtss_stack_size(m->home));
}

/*
 * While the group swaps, anyone beyond its size takes bytes from all the others.  A
 * member within its size can too, by the waste in its runs.  It goes last, and only
 * for one that has kept to its own stack.
 */
static struct mtss_member *choose_while_swapping(struct mtss_member *m, u32 wanted)
{
	s64 least = max_t(s64, mtss_excess(m), 0), worst = S64_MIN;
	struct mtss_member *other, *victim = NULL;

	for_each_member(other) {
		s64 score = mtss_excess(other);

		if (other == m || other->at_home)
			continue;
		if (score > least)
			score += BIT_ULL(34);
		else if (!wants_only_its_own(m, wanted))
			continue;
		if (mtss_swap_obstructs(other, m))
			score += BIT_ULL(33);
		if (score > worst) {
			worst = score;
			victim = other;
		}
	}
	return victim;
}

/*
 * Return the member that must stop so that @m gets @bytes more, or NULL if that
 * is @m itself.  Only a member within its own size, or one that lacks what it was
 * promised, may stop another: the one furthest beyond its size, those in @m's
 * stack before the others.
 */
static struct mtss_member *choose_victim(struct mtss_member *m, u32 bytes)
{
	u32 size = mtss_stack_size(m->home);
	u32 wanted = mtss_depth(m) + bytes;
	struct mtss_member *other, *victim = NULL;
	s64 worst = 0;

	/* A check may ask for up to a guard that no frame will use. */
	if (!m->cramped && (!size || wanted > size + mtss_reach(m)))
		return NULL;
	if (mtss_group.swapping)
		return choose_while_swapping(m, wanted - min_t(u32, wanted, MTSS_RED_ZONE));

	for_each_member(other) {
		s64 beyond;

		if (other == m || !other->borrowed)
			continue;
		beyond = mtss_excess(other);
		if (holds_pages_of(other, m->home))
			beyond = beyond > 0 ? beyond + BIT_ULL(32) : 1;
		else if (wanted > size)
			continue;
		if (beyond > worst) {
			worst = beyond;
			victim = other;
		}
	}
	return victim;
}

static bool eviction_pending(void)
{
	struct mtss_member *m;

	for_each_member(m)
		if (m->evicted)
			return true;
	return false;
}

/*
 * The victim may be in a system call that still writes to its frames, so it
 * gives up its pages itself, on its way back to user mode.
 */
static void evict(struct mtss_member *victim)
{
	mtss_group_stats.evictions++;
	victim->evicted = true;
	if (task_is_stopped_or_traced(victim->task))
		send_sig(SIGKILL, victim->task, 1);
	set_notify_signal(victim->task);
	wake_up_all(&mtss_group.evictions);
}

/* Stop another member so that @m may get @bytes, and sleep until it has gone; or return false. */
bool mtss_evict_for(struct mtss_member *m, u32 bytes)
{
	if (!eviction_pending()) {
		struct mtss_member *victim = choose_victim(m, bytes);

		if (!victim)
			return false;
		evict(victim);
	}
	return !wait_event_killable(mtss_group.evictions, m->evicted || !eviction_pending());
}

/*
 * Stop the current task, whose registers were @where, or send it to its rescue
 * handler.
 */
void mtss_out_of_stack(struct mtss_member *m, struct pt_regs *where)
{
	struct pt_regs *regs = current_pt_regs();
	struct mtss_rescue *rescue = &m->rescue;
	bool evicted = m->evicted || m->cramped;
	u32 sp = where->ARM_sp - MTSS_RED_ZONE;
	struct mtss_run *run;

	if (fatal_signal_pending(current))
		do_group_exit(SIGKILL);

	m->stats->out_of_stack++;
	if (m->cramped && !m->evicted)
		mtss_group_stats.evictions++;
	/* A handler gets a second chance only if the task may have memory left to give up. */
	if (!m->private_run[MTSS_RESCUE_STACK])
		mtss_probe_fault(where, m->slot, MTSS_SIGNAL, m->text);
	else if (!evicted || (m->shed && !holds_memory_of_others(m)))
		do_group_exit(MTSS_SIGNAL);
	if (!rescue->entry)
		do_group_exit(MTSS_SIGNAL);

	m->shed = evicted;
	m->waited_us = 0;
	if (evicted) {
		if (mtss_run_now(m) != m->native)
			sp = ((struct mtss_run *)m->native->next)->resume_sp;
		/* If swapping has grown its first run, the frames that stay have their guard at home. */
		if (mtss_bottom(m, m->native) < m->home->base)
			sp = max(sp, min(m->home->base + m->margin, (u32)m->native) - MTSS_RED_ZONE);
		mtss_drop_all(m);
		mtss_probe(MTSS_PROBE_UNWIND, m->id, sp + MTSS_RED_ZONE, 0);
		m->evicted = false;
		wake_up_all(&mtss_group.evictions);
	}
	run = mtss_run_open_private(m, MTSS_RESCUE_STACK, rescue->stack, rescue->stack_bytes);
	mtss_run_enter(m, run, sp);
	regs->ARM_r0 = evicted;
	regs->ARM_sp = (u32)run;
	regs->ARM_lr = 0;
	mtss_jump(regs, rescue->entry - MTSS_CODE_BIT);
	regs->ARM_r10 = run->limit;
	/* It may have what it was promised, now that it has given up frames. */
	if (evicted && mtss_group.swapping)
		mtss_swap_in(m);
}

/* An evicted member may have returned from others' memory in the meantime. */
static bool must_stop(struct mtss_member *m)
{
	if (m->evicted) {
		mtss_settle(m);
		mtss_drop_cached(m, mtss_run_now(m));
		if (holds_memory_of_others(m))
			return true;
		m->evicted = false;
		wake_up_all(&mtss_group.evictions);
	}
	return !mtss_wait_while_cramped(m);
}

/* On the way to user mode.  Return true if the task was sent to its handler. */
bool mtss_handle_eviction(struct pt_regs *regs)
{
	struct mtss_member *m = current->mtss;
	bool rescued = false;

	while (m && must_stop(m)) {
		mtss_out_of_stack(m, regs);
		rescued = true;
	}
	return rescued;
}

void mtss_fatal_signal(int signal)
{
	struct mtss_member *m = current->mtss;

	if (m && signal != SIGKILL && signal != MTSS_SIGNAL)
		mtss_probe_fault(current_pt_regs(), m->slot, signal, m->text);
}

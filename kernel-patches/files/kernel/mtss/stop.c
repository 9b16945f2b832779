// SPDX-License-Identifier: GPL-2.0
/* When no stack has room: who waits, who is stopped, and how. */
#include <linux/ktime.h>
#include <linux/sched/task.h>

#include "internal.h"

static bool holds_pages_of(const struct mtss_member *m, const struct mtss_stack *stack)
{
	return memchr(stack->area.owner, m->id, stack->area.high);
}

/*
 * Return the member that must stop so that @m gets @bytes more, or NULL if that
 * is @m itself.  Only a member within its own size may stop another: the one
 * furthest beyond its size, those in @m's stack before the others.
 */
static struct mtss_member *choose_victim(struct mtss_member *m, u32 bytes)
{
	u32 size = mtss_stack_size(m->home);
	u32 wanted = mtss_depth(m) + bytes;
	struct mtss_member *other, *victim = NULL;
	s64 worst = 0;

	/* A check may ask for up to a guard that no frame will use. */
	if (!size || wanted > size + mtss_reach(m))
		return NULL;

	for_each_member(other) {
		s64 beyond;

		if (other == m || !other->borrowed)
			continue;
		beyond = (s64)mtss_depth(other) - mtss_stack_size(other->home);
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

static bool another_can_run(const struct mtss_member *m)
{
	struct mtss_member *other;

	for_each_member(other)
		if (other != m && !other->waiting)
			return true;
	return false;
}

/*
 * Sleep until it is worth looking for @bytes again, or return false.  @since is
 * 0 on the first call for an overflow.
 */
bool mtss_wait_for_room(struct mtss_member *m, u32 bytes, u64 *since)
{
	struct mtss_member *victim;

	if (m->evicted || fatal_signal_pending(current))
		return false;

	if (mtss_group.wait_ms && another_can_run(m)) {
		u64 now = ktime_get_ns();

		if (!*since) {
			*since = now;
			m->stats->waits++;
		}
		/* A stack recedes without telling the kernel, so look at each tick. */
		if (now - *since < (u64)mtss_group.wait_ms * NSEC_PER_MSEC) {
			m->waiting = true;
			schedule_timeout_killable(1);
			m->waiting = false;
			m->stats->wait_us += ktime_to_us(ktime_get_ns() - now);
			return true;
		}
	}

	if (!eviction_pending()) {
		victim = choose_victim(m, bytes);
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
	bool evicted = m->evicted;
	u32 sp = where->ARM_sp - MTSS_RED_ZONE;
	struct mtss_run *run;

	if (fatal_signal_pending(current))
		do_group_exit(SIGKILL);

	m->stats->out_of_stack++;
	if (m->private_run[MTSS_RESCUE_STACK])
		do_group_exit(MTSS_SIGNAL);
	mtss_probe_fault(where, m->slot, MTSS_SIGNAL, m->text);
	if (!rescue->entry)
		do_group_exit(MTSS_SIGNAL);

	if (evicted) {
		if (mtss_run_now(m) != m->native)
			sp = ((struct mtss_run *)m->native->next)->resume_sp;
		mtss_drop_all(m);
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
}

/* On the way to user mode.  Return true if the task was sent to its handler. */
bool mtss_handle_eviction(struct pt_regs *regs)
{
	struct mtss_member *m = current->mtss;

	if (!m || !m->evicted)
		return false;

	/* It may have returned from the pages in the meantime. */
	mtss_settle(m);
	mtss_drop_cached(m, mtss_run_now(m));
	if (!m->borrowed) {
		m->evicted = false;
		wake_up_all(&mtss_group.evictions);
		return false;
	}
	mtss_out_of_stack(m, regs);
	return true;
}

void mtss_fatal_signal(int signal)
{
	struct mtss_member *m = current->mtss;

	if (m && signal != SIGKILL && signal != MTSS_SIGNAL)
		mtss_probe_fault(current_pt_regs(), m->slot, signal, m->text);
}

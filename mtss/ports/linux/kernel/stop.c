// SPDX-License-Identifier: GPL-2.0
/* When no stack has room: who is stopped, and how. */
#include <linux/sched/task.h>

#include "internal.h"

static bool holds_pages_of(const struct mtss_task *task, const struct mtss_stack *stack)
{
	return memchr(stack->owner, task->id, stack->high);
}

bool mtss_holds_memory_of_others(struct mtss_task *task)
{
	return mtss_group.swapping ? mtss_extras(task)->away : task->borrowed;
}

/* Is @task in its own stack, and does it want nothing but more of that? */
static bool wants_only_its_own(struct mtss_task *task, u32 wanted)
{
	return !mtss_extras(task)->away &&
	       (mtss_extras(task)->lacks_guard || wanted <= mtss_stack_size(mtss_home(task)));
}

/*
 * While the group swaps, anyone beyond its size takes bytes from all the others.  A
 * task within its size can too, by the waste in its segments.  It goes last: for one
 * that has kept to its own stack or, as in lending, for the one whose stack it is in.
 */
static struct mtss_task *choose_while_swapping(struct mtss_task *task, u32 wanted)
{
	s64 least = max_t(s64, mtss_excess(task), 0), worst = S64_MIN;
	struct mtss_task *other, *victim = NULL;

	for_each_task(other) {
		s64 score = mtss_excess(other);
		bool obstructs;

		if (other == task || !mtss_extras(other)->away)
			continue;
		obstructs = mtss_swap_obstructs(other, task);
		if (score > least)
			score += BIT_ULL(34);
		else if (!wants_only_its_own(task, wanted) && !(obstructs && !least))
			continue;
		if (obstructs)
			score += BIT_ULL(33);
		if (score > worst) {
			worst = score;
			victim = other;
		}
	}
	return victim;
}

/*
 * Return the task that must stop so that @task gets @bytes more, or NULL if that
 * is @task itself.  Only a task within its own size, or one that lacks what it was
 * promised, may stop another: the one furthest beyond its size, those in @task's
 * stack before the others.
 */
static struct mtss_task *choose_victim(struct mtss_task *task, u32 bytes)
{
	u32 size = mtss_stack_size(mtss_home(task));
	u32 wanted = mtss_depth(&mtss_group, task) + bytes;
	struct mtss_task *other, *victim = NULL;
	s64 worst = 0;

	/* A check may ask for up to a guard that no frame will use. */
	if (!MTSS_EXTRA(task, lacks_guard) && (!size || wanted > size + MTSS_REACH(task->margin)))
		return NULL;
	if (mtss_group.swapping)
		return choose_while_swapping(task, wanted - min_t(u32, wanted, MTSS_RED_ZONE));

	for_each_task(other) {
		s64 beyond;

		if (other == task || !other->borrowed)
			continue;
		beyond = mtss_excess(other);
		if (holds_pages_of(other, mtss_home(task)))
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
	struct mtss_task *task;

	for_each_task(task)
		if (task->evicted)
			return true;
	return false;
}

/*
 * The victim may be in a system call that still writes to its frames, so it
 * gives up its pages itself, on its way back to user mode.
 */
static void evict(struct mtss_task *victim)
{
	MTSS_COUNT(mtss_group_stats.evictions++);
	victim->evicted = true;
	if (task_is_stopped_or_traced(victim->thread))
		send_sig(SIGKILL, victim->thread, 1);
	set_notify_signal(victim->thread);
	mtss_wake_evictors();
}

/* Stop another task so that @task may get @bytes, and sleep until it has gone; or return false. */
bool mtss_evict_for(struct mtss_task *task, u32 bytes)
{
	if (!eviction_pending()) {
		struct mtss_task *victim = choose_victim(task, bytes);

		if (!victim)
			return false;
		evict(victim);
	}
	return !wait_var_event_killable(&mtss_group, task->evicted || !eviction_pending());
}

/* Take all later segments from the evicted @task, whose sp was @sp.  Return what is left of it. */
static u32 give_up_frames(struct mtss_task *task, u32 sp)
{
	struct mtss_segment *first = mtss_first(task);
	u32 base = mtss_home(task)->base;

	if (mtss_current(task) != first)
		sp = ((struct mtss_segment *)first->next)->resume_sp;
	/* If swapping has grown its first segment, the frames that stay have their guard at home. */
	if (mtss_bottom(task, first) < base)
		sp = max(sp, min(base + task->margin, (u32)first) - MTSS_RED_ZONE);
	mtss_return_to_first(task);
	mtss_probe(MTSS_PROBE_UNWIND, task->id, sp + MTSS_RED_ZONE, 0);
	task->evicted = false;
	mtss_wake_evictors();
	return sp;
}

/*
 * Stop the current task, whose registers were @where, or send it to its rescue
 * handler.
 */
void mtss_out_of_stack(struct mtss_task *task, struct pt_regs *where)
{
	struct pt_regs *regs = current_pt_regs();
	bool evicted = task->evicted || MTSS_EXTRA(task, lacks_guard);
	u32 sp = where->ARM_sp - MTSS_RED_ZONE;
	struct mtss_segment *segment;
	struct mtss_extras *extras;

	if (fatal_signal_pending(current))
		do_group_exit(SIGKILL);

	MTSS_COUNT(mtss_stats(task)->out_of_stack++);
	MTSS_COUNT(mtss_group_stats.evictions += evicted && !task->evicted);
	/* A handler gets a second chance only if the task may have memory left to give up. */
	if (!MTSS_EXTRA(task, private[MTSS_RESCUE_STACK]))
		mtss_probe_fault(where, mtss_home(task)->slot, MTSS_SIGNAL, current->mm->start_code);
	else if (!evicted ||
		 (mtss_extras(task)->gave_up_frames && !mtss_holds_memory_of_others(task)))
		do_group_exit(MTSS_SIGNAL);
	if (!MTSS_EXTRA(task, rescue.entry))
		do_group_exit(MTSS_SIGNAL);

	extras = mtss_extras(task);
	extras->gave_up_frames = evicted;
	extras->waited_us = 0;
	if (evicted)
		sp = give_up_frames(task, sp);
	segment = mtss_open_private(task, MTSS_RESCUE_STACK, extras->rescue.stack,
				    extras->rescue.stack_bytes);
	mtss_enter(task, segment, sp);
	regs->ARM_r0 = evicted;
	regs->ARM_sp = (u32)segment;
	regs->ARM_lr = 0;
	mtss_jump(regs, extras->rescue.entry - MTSS_CODE_BIT);
	regs->ARM_r10 = segment->limit;
	/* It may have what it was promised, now that it has given up frames. */
	if (evicted && mtss_group.swapping)
		mtss_swap_in(task);
}

void mtss_fatal_signal(int signal)
{
	struct mtss_task *task = current->mtss;

	if (task && signal != SIGKILL && signal != MTSS_SIGNAL)
		mtss_probe_fault(current_pt_regs(), mtss_home(task)->slot, signal,
				 current->mm->start_code);
}

// SPDX-License-Identifier: GPL-2.0
/* The way back to user mode: evictions, signal frames, and the limit around handlers. */
#include "internal.h"

/* An unchecked task is left to its fate, but the audit must know its signal stack. */
static unsigned long unchecked_sp(struct mtss_task *task, struct ksignal *ksig, u32 sp)
{
	u32 top = sigsp(sp, ksig);
	struct mtss_segment *segment = (struct mtss_segment *)round_down(top, 8) - 1;

	if (top == sp)
		return sp;
	if (!mtss_need_extras())
		return top;
	if (mtss_extras(task)->private[MTSS_SIGNAL_STACK] != segment &&
	    !mtss_stack_at(&mtss_group, current->sas_ss_sp))
		mtss_port_granted(task, current->sas_ss_sp, (u32)(segment + 1), true);
	mtss_extras(task)->private[MTSS_SIGNAL_STACK] = segment;
	segment->prev = (u32)mtss_first(task);
	segment->resume_sp = sp - MTSS_RED_ZONE;
	return (u32)segment;
}

/* mtss_signal_placed() follows before any other task can run. */
static unsigned long refuse(void)
{
	mtss_group.signal_refused = true;
	return 0;
}

/* Return the address below which a signal frame of @frame bytes fits, or 0. */
unsigned long mtss_signal_sp(struct ksignal *ksig, struct pt_regs *regs, u32 frame)
{
	struct mtss_task *task = current->mtss;
	struct mtss_segment *segment;
	u32 sp, floor;

	if (!task)
		return sigsp(regs->ARM_sp, ksig);
	if (!task->checked)
		return unchecked_sp(task, ksig, regs->ARM_sp);
	if (!mtss_wait_for_guard(task))
		return refuse();

	mtss_restart_interrupted_move(task);
	segment = mtss_current(task);
	mtss_drop_cached(&mtss_group, task, segment);

	/*
	 * The interrupted code may have passed a check for a large frame.  Treat
	 * that frame as built, so that it is not lent while the handler runs.
	 */
	floor = mtss_floor(task, segment);
	sp = round_down(min_t(u32, regs->ARM_sp, floor + task->margin), 8);

	/* A handler that overflowed the signal stack is still on it. */
	if (sigsp(regs->ARM_sp, ksig) != regs->ARM_sp &&
	    !MTSS_EXTRA(task, private[MTSS_SIGNAL_STACK])) {
		if (!mtss_need_extras())
			return refuse();
		segment = mtss_open_private(task, MTSS_SIGNAL_STACK, current->sas_ss_sp,
					    current->sas_ss_size);
		mtss_enter(task, segment, sp - MTSS_RED_ZONE);
		/* MINSIGSTKSZ covers the frame. */
		return (u32)segment;
	}

	frame = ALIGN(frame, 8);
	if (sp >= mtss_bottom(task, segment) + MTSS_RESERVE + frame)
		return sp;
	segment = mtss_make_room(task, sp, frame);
	if (!segment)
		return refuse();
	if (segment == mtss_current(task))
		return sp;

	MTSS_COUNT(mtss_stats(task)->overflows++);
	mtss_enter(task, segment, sp - MTSS_RED_ZONE);
	return (u32)segment;
}

/* After a frame was set up, or not.  Return true if the task is out of stack. */
bool mtss_signal_placed(struct pt_regs *regs, bool failed)
{
	struct mtss_task *task = current->mtss;

	if (!task || !task->checked)
		return false;
	if (mtss_group.signal_refused) {
		mtss_group.signal_refused = false;
		mtss_out_of_stack(task, regs);
		return true;
	}
	if (!failed)
		regs->ARM_r10 = mtss_current(task)->limit;
	return false;
}

/* sigreturn has restored the registers, and with them a stale limit. */
void mtss_registers_changed(struct pt_regs *regs)
{
	struct mtss_task *task = current->mtss;

	if (!task || !task->checked)
		return;
	if (mtss_return_to(task, regs->ARM_sp))
		mtss_set_limit(task);
	else
		force_sig(SIGSEGV);
}

/* An evicted task may have returned from others' memory in the meantime. */
static bool must_stop(struct mtss_task *task)
{
	if (task->evicted) {
		mtss_restart_interrupted_move(task);
		mtss_drop_cached(&mtss_group, task, mtss_current(task));
		if (mtss_holds_memory_of_others(task))
			return true;
		task->evicted = false;
		mtss_wake_evictors();
	}
	return !mtss_wait_for_guard(task);
}

/* On the way to user mode.  Return true if the task was sent to its handler. */
bool mtss_handle_eviction(struct pt_regs *regs)
{
	struct mtss_task *task = current->mtss;
	bool rescued = false;

	while (task && must_stop(task)) {
		mtss_out_of_stack(task, regs);
		rescued = true;
	}
	return rescued;
}

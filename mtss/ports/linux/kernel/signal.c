// SPDX-License-Identifier: GPL-2.0
/* Room for signal frames, and the limit on the way in and out of handlers. */
#include "internal.h"

/* An unchecked task is left to its fate, but the audit must know its signal stack. */
static unsigned long unchecked_sp(struct mtss_member *m, struct ksignal *ksig, u32 sp)
{
	u32 top = sigsp(sp, ksig);
	struct mtss_run *run = (struct mtss_run *)round_down(top, 8) - 1;

	if (top == sp)
		return sp;
	if (m->private_run[MTSS_SIGNAL_STACK] != run && !mtss_stack_at(current->sas_ss_sp))
		mtss_probe(MTSS_PROBE_RUN, m->id, current->sas_ss_sp, (u32)(run + 1));
	m->private_run[MTSS_SIGNAL_STACK] = run;
	run->prev = (u32)m->native;
	run->resume_sp = sp - MTSS_RED_ZONE;
	return (u32)run;
}

/* Return the address below which a signal frame of @frame bytes fits, or 0. */
unsigned long mtss_signal_sp(struct ksignal *ksig, struct pt_regs *regs, u32 frame)
{
	struct mtss_member *m = current->mtss;
	struct mtss_run *run;
	u32 sp, floor;

	if (!m)
		return sigsp(regs->ARM_sp, ksig);
	if (!m->checked)
		return unchecked_sp(m, ksig, regs->ARM_sp);
	if (!mtss_wait_while_cramped(m)) {
		m->signal_refused = true;
		return 0;
	}

	mtss_settle(m);
	run = mtss_run_now(m);
	mtss_drop_cached(m, run);

	/*
	 * The interrupted code may have passed a check for a large frame.  Treat
	 * that frame as built, so that it is not lent while the handler runs.
	 */
	floor = mtss_floor(m, run);
	sp = round_down(min_t(u32, regs->ARM_sp, floor + m->margin), 8);

	/* A handler that overflowed the signal stack is still on it. */
	if (sigsp(regs->ARM_sp, ksig) != regs->ARM_sp && !m->private_run[MTSS_SIGNAL_STACK]) {
		run = mtss_run_open_private(m, MTSS_SIGNAL_STACK, current->sas_ss_sp,
					    current->sas_ss_size);
		mtss_run_enter(m, run, sp - MTSS_RED_ZONE);
		/* MINSIGSTKSZ covers the frame. */
		return (u32)run;
	}

	frame = ALIGN(frame, 8);
	if (sp >= mtss_bottom(m, run) + MTSS_RESERVE + frame)
		return sp;
	run = mtss_make_room(m, sp, frame);
	if (!run) {
		m->signal_refused = true;
		return 0;
	}
	if (run == mtss_run_now(m))
		return sp;

	m->stats->overflows++;
	mtss_run_enter(m, run, sp - MTSS_RED_ZONE);
	return (u32)run;
}

/* After a frame was set up, or not.  Return true if the task is out of stack. */
bool mtss_signal_placed(struct pt_regs *regs, bool failed)
{
	struct mtss_member *m = current->mtss;

	if (!m || !m->checked)
		return false;
	if (m->signal_refused) {
		m->signal_refused = false;
		mtss_out_of_stack(m, regs);
		return true;
	}
	if (!failed)
		regs->ARM_r10 = mtss_run_now(m)->limit;
	return false;
}

/* sigreturn has restored the registers, and with them a stale limit. */
void mtss_registers_changed(struct pt_regs *regs)
{
	struct mtss_member *m = current->mtss;

	if (!m || !m->checked)
		return;
	if (mtss_unwind(m, regs->ARM_sp))
		mtss_set_limit(m);
	else
		force_sig(SIGSEGV);
}

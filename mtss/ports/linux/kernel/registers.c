// SPDX-License-Identifier: GPL-2.0
/* See registers.h.  mtss/arch/arm/morestack.S says why each of these is needed. */
#include "internal.h"

/* Return what the link step recorded about the instruction where @task is paused, or NULL. */
static const struct mtss_range *paused_range(const struct mtss_task *task)
{
	const struct mtss_range *first = (void *)task->program->ranges;
	const struct mtss_range *low = first, *high = (void *)task->program->ranges_end;
	u32 offset = task_pt_regs(task->thread)->ARM_pc - task->thread->mm->start_code;

	while (low < high) {
		const struct mtss_range *middle = low + (high - low) / 2U;

		if (middle->offset <= offset)
			low = middle + 1;
		else
			high = middle;
	}
	if (low-- == first || (low->halfwords && offset - low->offset >= 2U * low->halfwords))
		return NULL;
	return low;
}

u32 mtss_promise(const struct mtss_task *task)
{
	const struct mtss_range *range = paused_range(task);

	if (!range)
		return 0;
	if (range->claim == MTSS_CLAIM_ALL)
		return MTSS_PROMISED_ALL;
	return range->claim * MTSS_CLAIM_UNIT + MTSS_RESERVE;
}

/* Tell @task's code the limit of its current segment, wherever that code keeps it. */
void mtss_set_limit(struct mtss_task *task)
{
	struct pt_regs *regs = task_pt_regs(task->thread);
	struct mtss_segment *segment = mtss_current(task);
	const struct mtss_range *range = paused_range(task);
	u32 *saved;

	if (!range || !range->limit_slot) {
		regs->ARM_r10 = segment->limit;
		return;
	}
	saved = (u32 *)regs->ARM_sp + range->limit_slot - 1;
	if (mtss_holds(task, segment, (u32)saved))
		*saved = segment->limit;
}

/*
 * If @task was interrupted half way between two segments, send it back to the
 * start of the move.  Nothing before the move's last instruction destroys what
 * the first one needs.
 */
void mtss_restart_interrupted_move(struct mtss_task *task)
{
	const struct mtss_program *program = task->program;
	struct pt_regs *regs = task_pt_regs(task->thread);
	uintptr_t *segment = mtss_port_current(task);
	u32 at = regs->ARM_pc - program->enter;

	if (at > 0 && at <= program->enter_commit) {
		/* The state is stored two instructions before sp moves. */
		if (at + 4 >= program->enter_commit) {
			*segment = mtss_current(task)->prev;
			MTSS_COUNT(mtss_stats(task)->overflows--);
		}
		regs->ARM_lr -= MTSS_RESUME_OFFSET;
		mtss_jump(regs, program->enter);
	} else if (at > program->leave && at <= program->leave_commit) {
		*segment = regs->ARM_fp;
		mtss_jump(regs, program->enter + program->leave);
	} else {
		return;
	}
	regs->ARM_r10 = mtss_current(task)->limit;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Reading and changing the registers of a task that is switched out, or in a system call. */
#ifndef MTSS_REGISTERS_H
#define MTSS_REGISTERS_H

#include <linux/sched/task_stack.h>
#include <mtss/core/records.h>

/* The slow path's variable.  It is @task's only while that is running. */
static inline struct mtss_current *mtss_state(const struct mtss_task *task)
{
	return (struct mtss_current *)task->program->current_state;
}

/* Have a task go on at @pc, outside any If-Then block. */
static inline void mtss_jump(struct pt_regs *regs, u32 pc)
{
	regs->ARM_pc = pc;
	if (IS_ENABLED(CONFIG_CPU_V7M))
		regs->ARM_cpsr &= ~PSR_IT_MASK;
}

u32 mtss_promise(const struct mtss_task *task);
void mtss_set_limit(struct mtss_task *task);
void mtss_restart_interrupted_move(struct mtss_task *task);

#endif

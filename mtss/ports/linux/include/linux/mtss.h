/* SPDX-License-Identifier: GPL-2.0 */
/* Multi-Task Stack Sharing: the hooks that the rest of the kernel calls. */
#ifndef _LINUX_MTSS_H
#define _LINUX_MTSS_H

#include <linux/sched/signal.h>
#include <uapi/linux/mtss.h>

struct ksignal;
struct mm_struct;
struct pt_regs;

int mtss_syscall(struct pt_regs *regs);

#ifdef CONFIG_MTSS

int mtss_exec(struct pt_regs *regs, u32 program_offset);
int mtss_fork(struct task_struct *child, u64 flags);
void mtss_fork_done(struct task_struct *child, u64 flags);
void mtss_fork_failed(struct task_struct *child);
void mtss_mm_release(struct task_struct *task);
void mtss_switch(struct task_struct *prev, struct task_struct *next);

unsigned long mtss_signal_sp(struct ksignal *ksig, struct pt_regs *regs, u32 frame);
bool mtss_signal_placed(struct pt_regs *regs, bool failed);
void mtss_registers_changed(struct pt_regs *regs);
bool mtss_handle_eviction(struct pt_regs *regs);
void mtss_fatal_signal(int signal);

bool mtss_finish_turn(void);
struct mm_struct *mtss_futex_owner(unsigned long address);

#else

#define mtss_exec(regs, program_offset)		0
#define mtss_fork(child, flags)			0
#define mtss_fork_done(child, flags)		do { } while (0)
#define mtss_fork_failed(child)			do { } while (0)
#define mtss_mm_release(task)			do { } while (0)
#define mtss_switch(prev, next)			do { } while (0)
#define mtss_signal_sp(ksig, regs, frame)	sigsp((regs)->ARM_sp, ksig)
#define mtss_signal_placed(regs, failed)	false
#define mtss_registers_changed(regs)		do { } while (0)
#define mtss_handle_eviction(regs)		false
#define mtss_fatal_signal(signal)		do { } while (0)
#define mtss_finish_turn()			false
#define mtss_futex_owner(address)		NULL

#endif
#endif /* _LINUX_MTSS_H */

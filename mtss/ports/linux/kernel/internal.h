/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The Linux port.  mtss/arch/arm/morestack.S states the invariant that it keeps,
 * and why that holds.
 *
 * Nothing here takes a lock.  There is one CPU, the kernel is not preempted,
 * and no interrupt handler touches the group, so whatever does not sleep is
 * atomic, and every other task is switched out with its registers saved.
 *
 * Each file calls only those that are listed before it, here and in mtss_hooks.h.
 */
#ifndef MTSS_INTERNAL_H
#define MTSS_INTERNAL_H

#include <linux/mtss.h>
#include <linux/wait_bit.h>

#include <mtss/core/group.h>
#include <mtss/core/search.h>
#include <mtss/core/segments.h>

#define for_each_task(task)	MTSS_FOR_EACH_TASK(&mtss_group, task)

#define for_each_live_segment(task, segment, left) \
	MTSS_FOR_EACH_LIVE(&mtss_group, task, segment, left)

/* In task_struct's mtss_exec, beside slot + 1: the slot's own stack, not a new one of that size. */
#define MTSS_EXEC_OWN_STACK	0x80

/* Return by how much @task's frames exceed its own stack. */
static inline s64 mtss_excess(struct mtss_task *task)
{
	u32 depth = MTSS_EXTRA(task, holder) ? mtss_extras(task)->depth :
					       mtss_depth(&mtss_group, task);

	return (s64)depth - mtss_stack_size(mtss_home(task));
}

/* An eviction has begun or ended. */
static inline void mtss_wake_evictors(void)
{
	wake_up_var(&mtss_group);
}

/* chain.c */
bool mtss_refresh(void);
struct mtss_segment *mtss_open_private(struct mtss_task *task, int which, u32 low, u32 bytes);
struct mtss_segment *mtss_borrow_from_heap(struct mtss_task *task, u32 bytes);
void mtss_return_to_first(struct mtss_task *task);
bool mtss_return_to(struct mtss_task *task, u32 sp);

/* swap.c */
bool mtss_swap_may_begin(void);
void mtss_swap_in(struct mtss_task *task);
u32 mtss_swap_start(struct mtss_stack *home, bool checked);

/* grow.c */
bool mtss_swap_obstructs(struct mtss_task *other, const struct mtss_task *task);
struct mtss_segment *mtss_swap_room(struct mtss_task *task, u32 sp, u32 bytes, bool patient);

/* stop.c */
bool mtss_holds_memory_of_others(struct mtss_task *task);
bool mtss_evict_for(struct mtss_task *task, u32 bytes);
void mtss_out_of_stack(struct mtss_task *task, struct pt_regs *where);

/* wait.c */
void mtss_begin_asking(struct mtss_task *task);
void mtss_look_for_return(struct mtss_task *task);
bool mtss_may_wait(const struct mtss_task *task);
bool mtss_wait_for_room(struct mtss_task *task, u32 bytes, bool *counted);
bool mtss_wait_for_guard(struct mtss_task *task);

/* room.c */
struct mtss_segment *mtss_make_room(struct mtss_task *task, u32 sp, u32 bytes);

#endif

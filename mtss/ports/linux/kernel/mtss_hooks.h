/* SPDX-License-Identifier: GPL-2.0 */
/* What the core asks of Linux.  mtss/core/port.h says what each function is for. */
#ifndef MTSS_HOOKS_H
#define MTSS_HOOKS_H

#include <linux/mtss_probe.h>

#include "extras.h"
#include "memory.h"
#include "registers.h"
#include "statistics.h"

static inline uintptr_t *mtss_port_current(struct mtss_task *task)
{
	return task->running ? &mtss_state(task)->segment : &task->segment;
}

static inline uintptr_t mtss_port_sp(const struct mtss_task *task)
{
	return task_pt_regs(task->thread)->ARM_sp;
}

static inline u32 mtss_port_promise(const struct mtss_task *task)
{
	return mtss_promise(task);
}

static inline void mtss_port_set_limit(struct mtss_task *task)
{
	mtss_set_limit(task);
}

static inline unsigned int mtss_port_count_unmapped(const struct mtss_task *task)
{
	return mtss_group.extras ? MTSS_PRIVATE_SEGMENTS + mtss_extras(task)->swapped_segments : 0;
}

static inline bool mtss_port_is_unmapped(const struct mtss_task *task,
					 const struct mtss_segment *segment)
{
	return unlikely(mtss_group.extras) && mtss_is_private_or_swapped(task, segment);
}

static inline bool mtss_port_is_private(const struct mtss_task *task,
					const struct mtss_segment *segment)
{
	return mtss_private_place(task, segment);
}

static inline void mtss_port_drop_unmapped(struct mtss_task *task, struct mtss_segment *segment)
{
	mtss_drop_private_or_swapped(task, segment);
}

static inline void mtss_port_pages_freed(struct mtss_stack *stack)
{
	if (unlikely(stack->kind >= MTSS_STACK_CARVED))
		mtss_stack_put(stack);
}

static inline void mtss_port_granted(const struct mtss_task *task, uintptr_t low, uintptr_t high,
				     bool is_new)
{
	mtss_probe(is_new ? MTSS_PROBE_SEGMENT : MTSS_PROBE_EXTEND, task->id, low, high);
}

static inline void mtss_port_revoked(const struct mtss_task *task, uintptr_t low, uintptr_t high)
{
	mtss_probe(MTSS_PROBE_REVOKE, task->id, low, high);
}

static inline void mtss_port_taking(const struct mtss_task *task, const struct mtss_extent *extent,
				    bool is_new)
{
	MTSS_COUNT(mtss_count_taking(task, extent, is_new));
}

static inline void mtss_port_dropping(const struct mtss_task *task,
				      const struct mtss_extent *extent)
{
	MTSS_COUNT(mtss_count_hole(task, extent));
}

static inline void mtss_port_gave(const struct mtss_task *task, const struct mtss_stack *stack,
				  unsigned int pages)
{
	MTSS_COUNT(mtss_stats(task)->pages_borrowed -= pages);
	MTSS_COUNT(mtss_task_stats[stack->slot].pages_lent -= pages);
}

static inline bool mtss_port_worst_case(void)
{
	return mtss_group.flags & MTSS_GROUP_WORST_CASE;
}

#endif

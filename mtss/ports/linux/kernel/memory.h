/* SPDX-License-Identifier: GPL-2.0 */
/* The one share group, and its memory: the tasks' stacks, the pool and the heap. */
#ifndef MTSS_MEMORY_H
#define MTSS_MEMORY_H

#include <mtss/core/records.h>

/* A page's owner is a task's id, or this for a thread's stack. */
#define MTSS_CARVED_PAGE	255

extern struct mtss_group mtss_group;

/* The pool and the slots' stacks, which lie side by side.  Only swapping needs to know. */
extern struct mtss_bounds {
	u32 low, high;
} mtss_bounds;

/* The slots' stacks come first in the group, in order. */
#define for_each_slot(stack) \
	for (stack = mtss_group.stacks; stack && stack->kind == MTSS_STACK_SLOT; stack = stack->next)

/* Is [address, address + bytes) in memory where segments take turns? */
static inline bool mtss_swap_covers(u32 address, u32 bytes)
{
	return mtss_group.swapping && address >= mtss_bounds.low &&
	       address + bytes <= mtss_bounds.high && address + bytes > address;
}

int mtss_group_create(const struct mtss_group_config *config);
struct mtss_stack *mtss_slot_stack(u32 slot);
struct mtss_stack *mtss_stack_create(u32 size, const struct mtss_stack *like);
struct mtss_stack *mtss_stack_from_heap(u32 bytes);
void mtss_stack_put(struct mtss_stack *stack);

#endif

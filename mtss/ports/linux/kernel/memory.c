// SPDX-License-Identifier: GPL-2.0
/* See memory.h. */
#include <linux/gfp.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/slab.h>

#include <mtss/core/pages.h>

#include "internal.h"

/* An unchecked task that overflows the lowest stack lands here, not in the kernel. */
#define CRUMPLE_ZONE	(64 << 10)

/* What a task's stack has beyond its size.  A plain stack needs the exception frame too. */
#define ADDED_TO_STACK	(MTSS_SEGMENT_EXTRA - MTSS_EXCEPTION_FRAME)

/* Checks compare addresses as signed, so that a frame larger than memory fails them. */
static_assert(CONFIG_DRAM_BASE + CONFIG_DRAM_SIZE <= S32_MAX);

struct mtss_group mtss_group;
struct mtss_bounds mtss_bounds;

static void announce(struct mtss_stack *stack, enum mtss_stack_kind kind, u32 slot)
{
	stack->kind = kind;
	stack->slot = slot;
	mtss_probe(MTSS_PROBE_AREA, stack->base, stack->top, slot == MTSS_NO_SLOT ? -1 : slot);
}

static bool is_page_size(u32 bytes)
{
	return is_power_of_2(bytes) && bytes >= MTSS_MIN_PAGE && bytes <= MTSS_MAX_PAGE;
}

static u32 slot_page_size(const struct mtss_group_config *config, u32 slot)
{
	return config->slot[slot].page_size ?: config->page_size;
}

static u32 slot_size(const struct mtss_group_config *config, u32 slot)
{
	return ALIGN(config->slot[slot].stack_bytes, 8);
}

static bool config_is_valid(const struct mtss_group_config *config)
{
	u32 i;

	/* With the heap to borrow from, swapping would never begin. */
	if (config->flags & MTSS_GROUP_HEAP && config->flags & MTSS_GROUP_SWAP)
		return false;
	if (config->flags & ~MTSS_GROUP_FLAGS || !is_page_size(config->page_size) ||
	    config->policy >= MTSS_POLICIES || config->pool_bytes > MTSS_MAX_STACK ||
	    config->wait_ms > MTSS_MAX_WAIT_MS || !config->slots || config->slots > MTSS_MAX_SLOTS)
		return false;
	for (i = 0; i < config->slots; i++)
		if (config->slot[i].stack_bytes > MTSS_MAX_STACK ||
		    !is_page_size(slot_page_size(config, i)) ||
		    config->slot[i].flags & ~MTSS_SLOT_FLAGS)
			return false;
	return true;
}

/* Put the stack of @slot, with the record @stack, just below @top.  Return its base. */
static u32 add_slot(const struct mtss_group_config *config, u32 slot, struct mtss_stack *stack,
		    u32 top)
{
	u32 size = slot_size(config, slot), flags = config->slot[slot].flags;

	mtss_stack_init(stack, top - size - MTSS_SEGMENT_EXTRA, top, size,
			slot_page_size(config, slot), !(flags & MTSS_SLOT_NO_LEND));
	stack->shares_locals = flags & MTSS_SLOT_SHARED_LOCALS;
	stack->pinned = flags & MTSS_SLOT_FLAGS;
	mtss_group_add(&mtss_group, stack);
	announce(stack, MTSS_STACK_SLOT, slot);
	MTSS_COUNT(mtss_task_stats[slot].stack_bytes = size);
	return stack->base;
}

/* One block holds, from its low end: the crumple zone, the pool, the stacks.  Another, the records. */
int mtss_group_create(const struct mtss_group_config *config)
{
	u32 pool_bytes, records, total, top, i;
	void *record, *memory;

	if (mtss_group.slots)
		return -EBUSY;
	if (!config_is_valid(config))
		return -EINVAL;

	pool_bytes = round_down(config->pool_bytes, config->page_size);
	records = pool_bytes ? mtss_stack_record_bytes(pool_bytes, config->page_size) : 0;
	total = CRUMPLE_ZONE + pool_bytes;
	for (i = 0; i < config->slots; i++) {
		records += mtss_stack_record_bytes(slot_size(config, i), slot_page_size(config, i));
		total += slot_size(config, i) + MTSS_SEGMENT_EXTRA;
	}
	record = kzalloc(records, GFP_KERNEL | __GFP_NOWARN);
	memory = record ? alloc_pages_exact(total, GFP_KERNEL | __GFP_NOWARN) : NULL;
	if (!memory) {
		kfree(record);
		return -ENOMEM;
	}

	mtss_group.flags = config->flags;
	mtss_group.wait_ms = config->wait_ms;
	mtss_group.slots = config->slots;
	mtss_group.page_shift = ilog2(config->page_size);
	mtss_group_init(&mtss_group, config->flags & MTSS_GROUP_SHARE ? config->page_size : 0,
			config->policy);
	top = mtss_bounds.high = (u32)memory + total;
	for (i = 0; i < config->slots; i++) {
		top = add_slot(config, i, record, top);
		record += mtss_stack_record_bytes(slot_size(config, i), slot_page_size(config, i));
	}
	mtss_bounds.low = top - pool_bytes;
	if (pool_bytes) {
		mtss_stack_init(record, mtss_bounds.low, top, pool_bytes, config->page_size, true);
		mtss_group_add_pool(&mtss_group, record);
		announce(record, MTSS_STACK_POOL, MTSS_NO_SLOT);
	}
	MTSS_COUNT(mtss_count_added(sizeof(mtss_group) + records + config->slots * ADDED_TO_STACK));
	return 0;
}

struct mtss_stack *mtss_slot_stack(u32 slot)
{
	struct mtss_stack *stack = mtss_group.stacks;

	while (slot--)
		stack = stack->next;
	return stack;
}

static u32 heap_bytes(void)
{
	struct mtss_stack *stack;
	u32 bytes = 0;

	for (stack = mtss_group.stacks; stack; stack = stack->next)
		if (stack->kind == MTSS_STACK_HEAP)
			bytes += stack->top - stack->base;
	return bytes;
}

static void count_stack(struct mtss_stack *stack, int sign)
{
	struct mtss_group_stats *totals = &mtss_group_stats;

	mtss_count_added(sign * (ksize(stack) + (stack->slot == MTSS_NO_SLOT ? 0 : ADDED_TO_STACK)));
	if (stack->kind == MTSS_STACK_HEAP)
		totals->heap_bytes += sign * (stack->top - stack->base);
	mtss_raise(&totals->peak_heap_bytes, totals->heap_bytes);
}

static struct mtss_stack *add_stack(struct mtss_stack *stack, enum mtss_stack_kind kind, u32 slot)
{
	mtss_group_add(&mtss_group, stack);
	announce(stack, kind, slot);
	MTSS_COUNT(count_stack(stack, 1));
	return stack;
}

static struct mtss_stack *alloc_record(u32 size, u32 page_size)
{
	return kzalloc(mtss_stack_record_bytes(size, page_size), GFP_KERNEL | __GFP_NOWARN);
}

/* Return the base of @bytes that the pool gives up for a stack, or 0. */
static u32 carve(u32 bytes)
{
	struct mtss_stack *pool = mtss_group.pool;
	struct mtss_extent extent;

	if (!pool || mtss_group.swapping ||
	    !mtss_pages_find(pool, mtss_pages_for(pool, bytes), mtss_pages_for(pool, bytes), &extent))
		return 0;
	mtss_pages_take(&extent, MTSS_CARVED_PAGE);
	return mtss_page_address(pool, extent.first);
}

/* Make a stack for a thread or child of the task on @like: from the pool, or else the heap. */
struct mtss_stack *mtss_stack_create(u32 size, const struct mtss_stack *like)
{
	struct mtss_stack *stack = alloc_record(size, 1 << like->shift);
	u32 bytes = size + MTSS_SEGMENT_EXTRA, carved, base;

	if (!stack)
		return NULL;
	carved = carve(bytes);
	base = carved ?: (u32)kmalloc(bytes, GFP_KERNEL | __GFP_NOWARN);
	if (!base) {
		kfree(stack);
		return NULL;
	}
	mtss_stack_init(stack, base, base + bytes, size, 1 << like->shift, like->lends);
	stack->shares_locals = like->shares_locals;
	stack->pinned = like->pinned;
	return add_stack(stack, carved ? MTSS_STACK_CARVED : MTSS_STACK_HEAP, like->slot);
}

/* Make room for one segment (thesis 5.5).  It goes back to the heap with the segment. */
struct mtss_stack *mtss_stack_from_heap(u32 bytes)
{
	u32 page_size = 1 << mtss_group.page_shift, base;
	struct mtss_stack *stack;

	while (bytes / page_size >= MTSS_MAX_PAGES)
		page_size *= 2;
	bytes = round_up(bytes, page_size);
	/* A runaway task must stop before it starves the rest of the system. */
	if (heap_bytes() + bytes > min_t(u32, MTSS_MAX_STACK, totalram_pages() / 4 * PAGE_SIZE))
		return NULL;
	stack = alloc_record(bytes, page_size);
	base = stack ? (u32)kmalloc(bytes, GFP_KERNEL | __GFP_NOWARN) : 0;
	if (!base) {
		kfree(stack);
		return NULL;
	}
	mtss_stack_init(stack, base, base + bytes, bytes, page_size, false);
	return add_stack(stack, MTSS_STACK_HEAP, MTSS_NO_SLOT);
}

/* Give @stack back if it came with a task or a segment, and nobody uses it now. */
void mtss_stack_put(struct mtss_stack *stack)
{
	if (stack->kind < MTSS_STACK_CARVED || stack->resident.id || stack->lent)
		return;

	mtss_group_remove(&mtss_group, stack);
	mtss_probe(MTSS_PROBE_AREA_END, stack->base, stack->top, 0);
	if (stack->kind == MTSS_STACK_CARVED) {
		struct mtss_stack *pool = mtss_group.pool;
		struct mtss_extent extent = {
			pool, mtss_page_at(pool, stack->base),
			mtss_pages_for(pool, stack->top - stack->base)
		};

		mtss_pages_give(&extent, MTSS_CARVED_PAGE);
	} else {
		kfree((void *)stack->base);
	}
	MTSS_COUNT(count_stack(stack, -1));
	kfree(stack);
}

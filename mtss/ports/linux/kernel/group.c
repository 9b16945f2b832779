// SPDX-License-Identifier: GPL-2.0
/* The share group's memory: the tasks' stacks, the pool and the heap. */
#include <linux/gfp.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/slab.h>

#include "internal.h"

/* An unchecked task that overflows the lowest stack lands here, not in the kernel. */
#define CRUMPLE_ZONE	(64 << 10)

/*
 * A call across the edge of a run may cost a system call, so short runs make the
 * worst case slow.  Long ones fit fewer gaps.  See run_for().
 */
#define LEAST_RUN	256U

/*
 * Each run wastes its header and its tail, so a member that already holds many
 * pages gets up to half as many again, but no more than this.  What it does not
 * use is trimmed when memory runs short.
 */
#define MOST_SPARE	2048

/* Checks compare addresses as signed, so that a frame larger than memory fails them. */
static_assert(CONFIG_DRAM_BASE + CONFIG_DRAM_SIZE <= S32_MAX);

struct mtss_group mtss_group;
struct mtss_task_stats mtss_task_stats[MTSS_MAX_SLOTS];
struct mtss_group_stats mtss_group_stats;

/* Lenders that have no slot count their pages here. */
static struct mtss_task_stats nobody;

void mtss_count_added(int bytes)
{
	mtss_group.added_bytes += bytes;
	mtss_group_stats.added_bytes = max(mtss_group_stats.added_bytes, mtss_group.added_bytes);
}

static int record_bytes(const struct mtss_stack *stack)
{
	return sizeof(*stack) + stack->area.pages + (stack->stats == &nobody ? 0 : MTSS_STACK_EXTRA);
}

static struct mtss_stack *stack_alloc(u32 size, u32 page_shift)
{
	u32 pages = size >> page_shift;
	struct mtss_stack *stack = kzalloc(sizeof(*stack) + pages, GFP_KERNEL | __GFP_NOWARN);

	if (stack) {
		stack->area.owner = (unsigned char *)(stack + 1);
		stack->area.pages = pages;
		stack->area.shift = page_shift;
	}
	return stack;
}

/* Put @stack into the group.  @slot is -1 for memory that never has a resident. */
static void stack_add(struct mtss_stack *stack, enum mtss_stack_kind kind, u32 base, u32 bytes,
		      int slot)
{
	struct mtss_area **link = &mtss_group.areas;

	stack->kind = kind;
	stack->base = base;
	stack->bytes = bytes;
	stack->stats = slot < 0 ? &nobody : &mtss_task_stats[slot];
	stack->area.rank = mtss_group.pool && stack != mtss_group.pool;
	stack->area.lendable = stack->lends ? stack->area.pages : 0;

	while (*link && mtss_stack_of(*link) != mtss_group.pool)
		link = &(*link)->next;
	stack->area.next = *link;
	*link = &stack->area;

	mtss_count_added(record_bytes(stack));
	mtss_probe(MTSS_PROBE_AREA, base, base + bytes, slot);
}

static bool is_page_size(u32 bytes)
{
	return is_power_of_2(bytes) && bytes >= MTSS_MIN_PAGE && bytes <= MTSS_MAX_PAGE;
}

static u32 slot_page_size(const struct mtss_group_config *config, u32 slot)
{
	return config->slot[slot].page_size ?: config->page_size;
}

static bool config_is_valid(const struct mtss_group_config *config)
{
	u32 i;

	/* With the heap to borrow from, swapping would never begin. */
	if (config->flags & MTSS_GROUP_HEAP && config->flags & MTSS_GROUP_SWAP)
		return false;
	if (config->flags & ~MTSS_GROUP_FLAGS || !is_page_size(config->page_size) ||
	    config->pool_bytes > MTSS_MAX_STACK || config->wait_ms > MTSS_MAX_WAIT_MS ||
	    !config->slots || config->slots > MTSS_MAX_SLOTS)
		return false;
	for (i = 0; i < config->slots; i++)
		if (config->slot[i].stack_bytes > MTSS_MAX_STACK ||
		    !is_page_size(slot_page_size(config, i)) ||
		    config->slot[i].flags & ~MTSS_SLOT_FLAGS)
			return false;
	return true;
}

int mtss_group_create(const struct mtss_group_config *config)
{
	struct mtss_group *group = &mtss_group;
	u32 pool_bytes, total, top, i;
	struct mtss_stack *pool;
	void *memory;

	if (group->slots)
		return -EBUSY;
	if (!config_is_valid(config))
		return -EINVAL;

	group->page_shift = ilog2(config->page_size);
	pool_bytes = round_down(config->pool_bytes, config->page_size);
	total = CRUMPLE_ZONE + pool_bytes;
	pool = stack_alloc(pool_bytes, group->page_shift);
	memory = pool;
	for (i = 0; i < config->slots; i++) {
		u32 size = ALIGN(config->slot[i].stack_bytes, 8);

		total += size + MTSS_STACK_EXTRA;
		group->slot[i].stack = stack_alloc(size, ilog2(slot_page_size(config, i)));
		if (!group->slot[i].stack)
			memory = NULL;
	}
	if (memory)
		memory = alloc_pages_exact(total, GFP_KERNEL | __GFP_NOWARN);
	if (!memory) {
		for (i = 0; i < config->slots; i++)
			kfree(group->slot[i].stack);
		kfree(pool);
		return -ENOMEM;
	}

	group->pool = pool_bytes ? pool : NULL;
	/* Without sharing, no gap is long enough. */
	group->least_run = config->flags & MTSS_GROUP_SHARE ?
			   min(2 * config->page_size, LEAST_RUN) : S32_MAX;
	group->most_spare = config->flags & MTSS_GROUP_WORST_CASE ? 0 : MOST_SPARE;
	group->flags = config->flags;
	group->wait_ms = config->wait_ms;
	group->slots = config->slots;
	group->no_run.limit = S32_MAX;
	if (config->flags & MTSS_GROUP_WORST_CASE)
		group->lender = MTSS_FEWEST_LENT_SLOWLY;
	else if (config->flags & MTSS_GROUP_MOST_FREE)
		group->lender = MTSS_MOST_FREE;
	init_waitqueue_head(&group->evictions);

	top = (u32)memory + total;
	for (i = 0; i < config->slots; i++) {
		struct mtss_slot *slot = &group->slot[i];
		u32 size = ALIGN(config->slot[i].stack_bytes, 8);

		top -= size + MTSS_STACK_EXTRA;
		slot->as_task = (struct mtss_exec){ i, true };
		slot->as_child = (struct mtss_exec){ i, false };
		slot->stack->lends = !(config->slot[i].flags & MTSS_SLOT_NO_LEND);
		slot->stack->shares_locals = config->slot[i].flags & MTSS_SLOT_SHARED_LOCALS;
		slot->stack->pinned = config->slot[i].flags & MTSS_SLOT_FLAGS;
		stack_add(slot->stack, MTSS_STACK_SLOT, top, size + MTSS_STACK_EXTRA, i);
		mtss_task_stats[i].stack_bytes = size;
	}
	if (pool_bytes) {
		pool->lends = true;
		stack_add(pool, MTSS_STACK_POOL, top - pool_bytes, pool_bytes, -1);
	} else {
		kfree(pool);
	}
	group->low = top - pool_bytes;
	group->high = (u32)memory + total;
	return 0;
}

static bool add_from_heap(struct mtss_stack *stack, u32 bytes, int slot)
{
	struct mtss_group_stats *stats = &mtss_group_stats;
	void *memory = kmalloc(bytes, GFP_KERNEL | __GFP_NOWARN);

	if (!memory) {
		kfree(stack);
		return false;
	}
	stats->heap_bytes += bytes;
	stats->peak_heap_bytes = max(stats->peak_heap_bytes, stats->heap_bytes);
	stack_add(stack, MTSS_STACK_HEAP, (u32)memory, bytes, slot);
	return true;
}

/* Make a stack for a thread or child of @slot: from the pool, or else the heap. */
struct mtss_stack *mtss_stack_create(u32 size, u32 slot)
{
	struct mtss_stack *pool = mtss_group.pool, *first = mtss_group.slot[slot].stack;
	struct mtss_stack *stack = stack_alloc(size, first->area.shift);
	u32 bytes = size + MTSS_STACK_EXTRA;
	u32 pages = pool ? mtss_pages_for(&pool->area, bytes) : 0;
	struct mtss_extent extent;

	if (!stack)
		return NULL;
	stack->lends = first->lends;
	stack->shares_locals = first->shares_locals;
	stack->pinned = first->pinned;

	if (mtss_survey() && pool && mtss_pages_find(&pool->area, pages, pages, &extent)) {
		mtss_pages_take(&extent, MTSS_CARVED_PAGE);
		stack_add(stack, MTSS_STACK_CARVED, mtss_page_address(pool, extent.first), bytes,
			  slot);
		return stack;
	}
	return add_from_heap(stack, bytes, slot) ? stack : NULL;
}

/* Make room for one run (thesis 5.5).  It goes back to the heap with the run. */
struct mtss_stack *mtss_stack_from_heap(u32 bytes)
{
	struct mtss_stack *stack;

	bytes = round_up(bytes, 1 << mtss_group.page_shift);
	/* A runaway task must stop before it starves the rest of the system. */
	if (mtss_group_stats.heap_bytes + bytes >
	    min_t(u32, MTSS_MAX_STACK, totalram_pages() / 4 * PAGE_SIZE))
		return NULL;
	stack = stack_alloc(bytes, mtss_group.page_shift);
	return stack && add_from_heap(stack, bytes, -1) ? stack : NULL;
}

/* Give @stack back if it came with a member or a run, and nobody uses it now. */
void mtss_stack_put(struct mtss_stack *stack)
{
	struct mtss_area **link = &mtss_group.areas;

	if (stack->kind < MTSS_STACK_CARVED || stack->resident || stack->area.lent)
		return;

	while (*link != &stack->area)
		link = &(*link)->next;
	*link = stack->area.next;
	mtss_probe(MTSS_PROBE_AREA_END, stack->base, stack->base + stack->bytes, 0);

	if (stack->kind == MTSS_STACK_CARVED) {
		struct mtss_stack *pool = mtss_group.pool;
		struct mtss_extent extent = {
			&pool->area, mtss_page_at(pool, stack->base),
			mtss_pages_for(&pool->area, stack->bytes)
		};

		mtss_pages_give(&extent, MTSS_CARVED_PAGE);
	} else {
		mtss_group_stats.heap_bytes -= stack->bytes;
		kfree((void *)stack->base);
	}
	mtss_count_added(-record_bytes(stack));
	kfree(stack);
}

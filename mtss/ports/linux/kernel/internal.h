/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The share group.  toolchain/runtime/morestack.S states the invariant that
 * these files keep, and why it holds.
 *
 * Nothing here takes a lock.  There is one CPU, the kernel is not preempted,
 * and no interrupt handler touches the group, so whatever does not sleep is
 * atomic, and every other member is switched out with its registers saved.
 */
#ifndef MTSS_INTERNAL_H
#define MTSS_INTERNAL_H

#include <linux/mtss.h>
#include <linux/mtss_probe.h>
#include <linux/sched/task_stack.h>
#include <linux/wait.h>

#include "pages.h"

/* A page's owner is a member's number, or this for a thread's stack. */
#define MTSS_CARVED_PAGE	255

/* What a run takes besides its frames. */
#define MTSS_STACK_EXTRA	(MTSS_RESERVE + MTSS_RUN_SIZE)

enum mtss_stack_kind {
	MTSS_STACK_SLOT,	/* lasts as long as the group */
	MTSS_STACK_POOL,
	MTSS_STACK_CARVED,	/* a thread's or child's, from the pool */
	MTSS_STACK_HEAP,	/* the same, or one run, from the heap */
};

/*
 * Memory that can be lent.  It outlives its resident while any page is lent.
 *
 *	base						base + bytes
 *	| pages ...		| remainder | reserve  | struct mtss_run |
 */
struct mtss_stack {
	struct mtss_area area;
	enum mtss_stack_kind kind;
	u32 base;
	u32 bytes;
	struct mtss_member *resident;
	struct mtss_task_stats *stats;
	bool lends;
	bool shares_locals;	/* other programs use its resident's frames */
	bool pinned;		/* its resident's frames never move, wherever they lie */
};

/* Which stack a task's next program gets. */
struct mtss_exec {
	u32 slot;
	bool own_stack;		/* the slot's, not a new one of that size */
};

/* A run in the program's own memory: a signal stack or the rescue stack. */
enum { MTSS_SIGNAL_STACK, MTSS_RESCUE_STACK, MTSS_PRIVATE_RUNS };

/* One user of stack: a task, a thread or a child. */
struct mtss_member {
	struct mtss_member *next;
	struct task_struct *task;
	struct mtss_current *state;	/* the program's while it runs, else saved */
	struct mtss_stack *home;
	struct mtss_run *native;	/* its run in home */
	struct mtss_stack *lender;	/* where its latest run is likely to be */
	struct mtss_task_stats *stats;
	u32 margin;			/* from a run's lowest byte to its limit */
	u32 runs;			/* besides native */
	u32 borrowed;			/* bytes */
	u8 id;
	u8 slot;
	bool checked;			/* has checks, so it borrows and lends */
	bool stale;			/* has run since it was last surveyed */
	bool waiting;
	bool evicted;
	bool shed;			/* gave up its later runs to enter its handler */
	bool signal_refused;
	u8 vforks;			/* parents that wait for this stack */
	/* These six are for swapping.  The last four are as of when it was stowed. */
	u8 holder;			/* of its stowed bytes; 0 while it is present */
	bool cramped;			/* lacks bytes that it was promised */
	bool at_home;			/* has and was promised only its own stack */
	u32 depth;
	u32 promised;			/* the bytes that it will claim */
	u32 spilled;			/* the bytes of its frames that lie on the heap */
	u32 waited_us;			/* in this excursion */
	u32 wait_depth;			/* at the first of those waits */
	u32 text;
	u32 text_bytes;
	u32 thread_stack;
	u32 overflows_counted;
	struct mtss_run *private_run[MTSS_PRIVATE_RUNS];
	struct mtss_current saved;
	struct mtss_program program;
	struct mtss_rescue rescue;
};

struct mtss_slot {
	struct mtss_stack *stack;
	struct mtss_exec as_task, as_child;
};

struct mtss_group {
	struct mtss_area *areas;	/* the pool comes last */
	struct mtss_member *members;
	struct mtss_stack *pool;
	u32 page_shift;			/* of the pool and the heap */
	u32 least_run;			/* bytes that a fresh run has at least */
	u32 most_spare;			/* and that it has beyond its need */
	enum mtss_lender lender;
	u32 flags;
	bool stale;			/* some member is, or the group has swapped */
	bool swapping;
	bool has_swapped;
	u32 low, high;			/* the pool and the slots' stacks */
	u32 wait_ms;
	u32 slots;
	u32 added_bytes;
	/* Stands for "no next run": no frame fits it. */
	struct mtss_run no_run;
	wait_queue_head_t evictions;
	struct mtss_slot slot[MTSS_MAX_SLOTS];
};

extern struct mtss_group mtss_group;
extern struct mtss_task_stats mtss_task_stats[MTSS_MAX_SLOTS];
extern struct mtss_group_stats mtss_group_stats;

#define for_each_member(m) for (m = mtss_group.members; m; m = m->next)

#define for_each_live_run(m, run, left) \
	for (run = mtss_run_now(m), left = m->runs + 1; run && left--; \
	     run = mtss_run_before(m, run))

static inline void mtss_raise(u32 *peak, u32 value)
{
	if (*peak < value)
		*peak = value;
}

static inline struct mtss_stack *mtss_stack_of(struct mtss_area *area)
{
	return container_of(area, struct mtss_stack, area);
}

/* Return the stack that holds @address, or NULL. */
static inline struct mtss_stack *mtss_stack_at(u32 address)
{
	struct mtss_area *area;

	for (area = mtss_group.areas; area; area = area->next)
		if (address - mtss_stack_of(area)->base < mtss_stack_of(area)->bytes)
			return mtss_stack_of(area);
	return NULL;
}

static inline u32 mtss_page_address(const struct mtss_stack *stack, u32 page)
{
	return stack->base + (page << stack->area.shift);
}

static inline u32 mtss_page_at(const struct mtss_stack *stack, u32 address)
{
	return (address - stack->base) >> stack->area.shift;
}

/* The bytes that a stack's resident may fill with frames. */
static inline u32 mtss_stack_size(const struct mtss_stack *stack)
{
	return stack->bytes - MTSS_STACK_EXTRA;
}

static inline struct mtss_run *mtss_run_now(const struct mtss_member *m)
{
	return (struct mtss_run *)m->state->run;
}

static inline bool mtss_has_next(const struct mtss_run *run)
{
	return run->next != (u32)&mtss_group.no_run;
}

static inline u32 mtss_bottom(const struct mtss_member *m, const struct mtss_run *run)
{
	return run->limit - m->margin;
}

/* How far below sp a task's own code may reach after a bare check. */
static inline u32 mtss_reach(const struct mtss_member *m)
{
	return m->margin - MTSS_EXCEPTION_FRAME;
}

/* Have a task go on at @pc, outside any If-Then block. */
static inline void mtss_jump(struct pt_regs *regs, u32 pc)
{
	regs->ARM_pc = pc;
	if (IS_ENABLED(CONFIG_CPU_V7M))
		regs->ARM_cpsr &= ~PSR_IT_MASK;
}

static inline bool mtss_run_holds(const struct mtss_member *m, const struct mtss_run *run,
				  u32 sp)
{
	return likely(sp >= mtss_bottom(m, run)) && likely(sp <= (u32)run);
}

/* Return where @m notes that @run is private, or NULL if it is not. */
static inline struct mtss_run **mtss_private_slot(struct mtss_member *m,
						  const struct mtss_run *run)
{
	int which;

	for (which = 0; which < MTSS_PRIVATE_RUNS; which++)
		if (m->private_run[which] == run)
			return &m->private_run[which];
	return NULL;
}

/* Is [address, address + bytes) in memory where runs take turns? */
static inline bool mtss_swap_covers(u32 address, u32 bytes)
{
	return mtss_group.swapping && address >= mtss_group.low &&
	       address + bytes <= mtss_group.high && address + bytes > address;
}

/* group.c */
int mtss_group_create(const struct mtss_group_config *config);
struct mtss_stack *mtss_stack_create(u32 size, u32 slot);
struct mtss_stack *mtss_stack_from_heap(u32 bytes);
void mtss_stack_put(struct mtss_stack *stack);
void mtss_count_added(int bytes);

/* run.c */
struct mtss_run *mtss_run_open(struct mtss_member *m, u32 low, u32 high);
void mtss_run_enter(struct mtss_member *m, struct mtss_run *run, u32 resume_sp);
struct mtss_run *mtss_run_open_private(struct mtss_member *m, int which, u32 low, u32 bytes);
struct mtss_stack *mtss_lender_of(const struct mtss_member *m, const struct mtss_run *run);
struct mtss_run *mtss_run_before(struct mtss_member *m, const struct mtss_run *run);
void mtss_lower_bottom(struct mtss_member *m, struct mtss_run *run, u32 low);
void mtss_take(struct mtss_member *m, const struct mtss_extent *extent);
void mtss_drop_cached(struct mtss_member *m, struct mtss_run *run);
void mtss_give_all(struct mtss_member *m);
void mtss_drop_all(struct mtss_member *m);
void mtss_trim(struct mtss_member *m);
bool mtss_unwind(struct mtss_member *m, u32 sp);
void mtss_settle(struct mtss_member *m);
void mtss_set_limit(struct mtss_member *m);
u32 mtss_floor(struct mtss_member *m, struct mtss_run *run);
u32 mtss_depth(struct mtss_member *m);

/* borrow.c */
bool mtss_survey(void);
struct mtss_run *mtss_borrow_from_heap(struct mtss_member *m, u32 bytes);
struct mtss_run *mtss_make_room(struct mtss_member *m, u32 sp, u32 bytes);

/* swap.c */
bool mtss_swap_may_begin(void);
void mtss_swap_in(struct mtss_member *m);
u32 mtss_swap_start(struct mtss_stack *home, bool checked);

/* grow.c */
bool mtss_swap_obstructs(struct mtss_member *other, const struct mtss_member *m);
struct mtss_run *mtss_swap_room(struct mtss_member *m, u32 sp, u32 bytes, bool patient);

/* wait.c */
void mtss_begin_asking(struct mtss_member *m);
void mtss_look_for_return(struct mtss_member *m);
bool mtss_may_wait(const struct mtss_member *m);
bool mtss_wait_for_room(struct mtss_member *m, u32 bytes, bool *counted);
bool mtss_wait_while_cramped(struct mtss_member *m);

/* stop.c */
s64 mtss_excess(struct mtss_member *m);
bool mtss_evict_for(struct mtss_member *m, u32 bytes);
void mtss_out_of_stack(struct mtss_member *m, struct pt_regs *where);

#endif

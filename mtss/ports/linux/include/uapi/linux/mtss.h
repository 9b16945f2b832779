/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Multi-Task Stack Sharing: what the kernel, the runtime and init agree on.
 *
 * There is one system call, mtss(operation, a, b).  It returns 0, or a
 * negative errno.
 */
#ifndef _UAPI_LINUX_MTSS_H
#define _UAPI_LINUX_MTSS_H

#define MTSS_SYSCALL		0x0f0010

/*
 * Operations on the caller's stack.  The runtime makes these with r0, r1, fp
 * and lr pushed and r7 parked in r1.  Where sp moves, those four move with it.
 */
#define MTSS_BORROW		1	/* for the check whose need is at lr */
#define MTSS_ALLOCA		2	/* lower sp by ip bytes */
#define MTSS_RELEASE		3	/* raise sp to ip, leaving runs behind */

/* Operations for any task of the group. */
#define MTSS_GET_SP		4	/* (pid, __u32 *sp) of a switched-out task */
#define MTSS_GET_STATS		5	/* (struct mtss_task_stats *) of the caller */
#define MTSS_SET_RESCUE		6	/* (const struct mtss_rescue *), or NULL */
#define MTSS_SET_THREAD_STACK	7	/* (bytes) for the caller's next clone */
#define MTSS_STOP		8	/* end the caller as out of stack */

/* Operations that need CAP_SYS_ADMIN and a caller outside the group. */
#define MTSS_CREATE		9	/* (const struct mtss_group_config *) */
#define MTSS_ASSIGN		10	/* (slot): the next exec runs on its stack */

/* A task that runs out of stack dies of this signal, which it cannot catch. */
#define MTSS_SIGNAL		16	/* SIGSTKFLT */

#define MTSS_MAX_SLOTS		64
#define MTSS_MIN_PAGE		32
#define MTSS_MAX_PAGE		4096
#define MTSS_MAX_STACK		(16 << 20)
#define MTSS_MAX_WAIT_MS	3600000

/* The slow path pushes four registers below what the last check promised. */
#define MTSS_RED_ZONE		16

/*
 * An M-profile processor pushes eight more, at any instruction.  It aligns them
 * to 8 bytes, as the lowest byte of a run is, so the padding needs no room.
 */
#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define MTSS_EXCEPTION_FRAME	32
#else
#define MTSS_EXCEPTION_FRAME	0
#endif

/* What every run keeps free below its frames. */
#define MTSS_RESERVE		(MTSS_RED_ZONE + MTSS_EXCEPTION_FRAME)

/* Offsets in struct mtss_run, and its size. */
#define MTSS_RUN_PREV		0
#define MTSS_RUN_RESUME_SP	4
#define MTSS_RUN_NEXT		8
#define MTSS_RUN_LIMIT		12
#define MTSS_RUN_SIZE		16

/* Offsets in struct mtss_current, and its size. */
#define MTSS_CURRENT_RUN	4
#define MTSS_CURRENT_SIZE	12

/*
 * MTSS_RESUME_OFFSET: from a check's need word to where its function goes on.
 * MTSS_CODE_BIT: set in return addresses and function pointers, but not in pc,
 * struct mtss_program or struct mtss_range.
 */
#ifdef __thumb2__
#define MTSS_RESUME_OFFSET	12
#define MTSS_CODE_BIT		1
#else
#define MTSS_RESUME_OFFSET	16
#define MTSS_CODE_BIT		0
#endif

#define MTSS_PROGRAM_MAGIC	0x4d545331

#ifndef __ASSEMBLER__
#include <linux/types.h>

/*
 * The header of a run: contiguous stack memory that one task owns.  Frames
 * start just below it.  A task's own stack is its first run.
 */
struct mtss_run {
	__u32 prev;		/* the run that overflowed into this one, or 0 */
	__u32 resume_sp;	/* the stack pointer in prev */
	__u32 next;		/* the run after this one, live or cached; else one with no room */
	__u32 limit;		/* lowest byte + reserve + guard */
};

/* The runtime's state.  The kernel swaps it when it switches threads. */
struct mtss_current {
	__u32 overflows;
	__u32 run;
	__u32 thread;		/* the thread library's descriptor of the thread */
};

/*
 * Code in which the blanket rules do not hold.  Each entry lasts until the
 * next one's offset.
 */
struct mtss_range {
	__u32 offset;		/* from the start of the text */
	__u16 claim;		/* promised below sp, in 16 bytes; 0: the guard */
	__u16 limit_slot;	/* limit is in word (slot - 1) above sp; 0: r10 */
};

#define MTSS_CLAIM_ALL		0xffff

/* A checked program's bFLT header has this structure's offset in filler[0]. */
struct mtss_program {
	__u32 magic;
	__u32 guard;		/* bytes that a bare check promises */
	__u32 current_state;	/* struct mtss_current * */
	__u32 ranges;		/* struct mtss_range *, sorted */
	__u32 ranges_end;
	__u32 enter;		/* __morestack */
	__u32 enter_run;	/* where it goes on once a run is at hand */
	__u32 enter_commit;	/* the instruction that moves sp to the run */
	__u32 leave;		/* where the function returns to */
	__u32 leave_commit;	/* the instruction that moves sp back */
	__u32 trap_return;	/* follows the only call for a stack operation */
};

#define MTSS_GROUP_SHARE	0x01	/* without it, overflow only stops a task */
#define MTSS_GROUP_HEAP		0x02	/* use the heap when no stack has room */
#define MTSS_GROUP_MOST_FREE	0x04	/* not the lender with fewest lent pages */
#define MTSS_GROUP_WORST_CASE	0x08	/* least runs, by the longest search */
#define MTSS_GROUP_SWAP		0x10	/* or else swap frames; not with the heap */
#define MTSS_GROUP_SPILL	0x20	/* swapping may find addresses on the heap */
#define MTSS_GROUP_FLAGS	0x3f

/* With any of these, the task's frames never move. */
#define MTSS_SLOT_NO_LEND	0x01
#define MTSS_SLOT_SHARED_LOCALS	0x02	/* other programs use its frames */
#define MTSS_SLOT_PINNED	0x04
#define MTSS_SLOT_FLAGS		0x07

struct mtss_slot_config {
	__u32 stack_bytes;	/* rounded up to 8 */
	__u32 flags;
	__u32 page_size;	/* in which it is lent; 0: the group's */
};

/* The stacks lie side by side, slot 0 highest, with the pool below them. */
struct mtss_group_config {
	__u32 flags;
	__u32 page_size;	/* a power of two */
	__u32 pool_bytes;
	__u32 wait_ms;
	__u32 slots;
	struct mtss_slot_config slot[MTSS_MAX_SLOTS];
};

/* Summed over the threads and children of a slot's task. */
struct mtss_task_stats {
	__u32 stack_bytes;
	__u32 overflows;	/* moves to another run, cached or fresh */
	__u32 borrows;		/* fresh runs */
	__u32 pages_borrowed;
	__u32 peak_pages_borrowed;
	__u32 pages_lent;
	__u32 peak_pages_lent;
	__u32 out_of_stack;	/* times that no room was found */
	__u32 waits;		/* times that the task waited for pages */
	__u32 wait_us;
};

struct mtss_group_stats {
	__u32 allocations;	/* fresh runs */
	__u32 allocated_pages;	/* their pages, summed */
	__u32 most_pages;	/* in one allocation */
	__u32 holes_made;	/* runs released below a lent page */
	__u32 holes_reused;	/* allocations that went into a hole */
	__u32 extensions;	/* runs grown in place */
	__u32 evictions;	/* borrowers stopped for a lender's sake */
	__u32 pages_in_use;	/* lent now, cached runs included */
	__u32 heap_bytes;	/* stack memory from the heap now */
	__u32 peak_heap_bytes;
	__u32 added_bytes;	/* peak of page maps, headers and kernel records */
	__u32 swap_spells;	/* times that the group began to swap */
	__u32 swapped_bytes;	/* copied while it did, modulo 2^32 */
	__u32 peak_spilled_bytes;	/* of the heap, for frames that fit no addresses */
};

/*
 * What runs, and where, when the caller is out of stack.  The entry's argument
 * is 1 if the caller's borrowed pages were taken back for their lender.
 */
struct mtss_rescue {
	__u32 entry;
	__u32 stack;
	__u32 stack_bytes;
};

#endif /* __ASSEMBLER__ */
#endif /* _UAPI_LINUX_MTSS_H */

/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Multi-Task Stack Sharing: what the kernel, the runtime and init agree on.
 *
 * There is one system call, mtss(operation, a, b).  It returns 0, or a
 * negative errno.
 */
#ifndef _UAPI_LINUX_MTSS_H
#define _UAPI_LINUX_MTSS_H

#include <mtss/arch/arm/processor.h>

#define MTSS_SYSCALL		0x0f0010

/*
 * Operations 1 to 3 are the slow path's: see processor.h.  It makes them with r7
 * parked in r1.
 */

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
#define MTSS_MAX_WAIT_MS	3600000

/* A segment was first called a run. */
#define mtss_run		mtss_segment
#define MTSS_RUN_SIZE		MTSS_HEADER_BYTES

#ifndef __ASSEMBLER__
#include <linux/types.h>

/* Code in which the blanket rules do not hold. */
struct mtss_range {
	__u32 halfwords : 7;	/* its length; 0: until the next entry's offset */
	__u32 offset : 25;	/* from the start of the text */
	__u16 claim;		/* promised below sp, in units; 0: the guard */
	__u16 limit_slot;	/* limit is in word (slot - 1) above sp; 0: r10 */
};

#define MTSS_CLAIM_UNIT		16
#define MTSS_CLAIM_ALL		0xffff

/*
 * A checked program's bFLT header has this structure's offset in filler[0].  It
 * fits the gap with which every program's text begins, and so takes no memory.
 * No address here has MTSS_CODE_BIT.
 */
struct mtss_program {
	__u32 trap_return;	/* follows the only call for a stack operation */
	__u32 guard;
	__u32 current_state;	/* struct mtss_current * */
	__u32 ranges;		/* struct mtss_range *, sorted */
	__u32 ranges_end;
	__u32 enter;		/* __morestack.  The rest are distances from it */
	__u8 enter_segment;	/* where it goes on once a segment is at hand */
	__u8 enter_commit;	/* the instruction that moves sp to the segment */
	__u8 leave;		/* where the function returns to */
	__u8 leave_commit;	/* the instruction that moves sp back */
};

#define MTSS_GROUP_SHARE	0x01	/* without it, overflow only stops a task */
#define MTSS_GROUP_HEAP		0x02	/* use the heap when no stack has room */
#define MTSS_GROUP_WORST_CASE	0x08	/* least segments, by the longest search */
#define MTSS_GROUP_SWAP		0x10	/* or else swap frames; not with the heap */
#define MTSS_GROUP_SPILL	0x20	/* swapping may find addresses on the heap */
#define MTSS_GROUP_FLAGS	0x3b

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
	__u32 policy;		/* of mtss/core/policy.h */
	__u32 page_size;	/* a power of two */
	__u32 pool_bytes;
	__u32 wait_ms;
	__u32 slots;
	struct mtss_slot_config slot[MTSS_MAX_SLOTS];
};

/* Summed over the threads and children of a slot's task. */
struct mtss_task_stats {
	__u32 stack_bytes;
	__u32 overflows;	/* moves to another segment, cached or fresh */
	__u32 borrows;		/* fresh segments */
	__u32 pages_borrowed;
	__u32 peak_pages_borrowed;
	__u32 pages_lent;
	__u32 peak_pages_lent;
	__u32 out_of_stack;	/* times that no room was found */
	__u32 waits;		/* times that the task waited for pages */
	__u32 wait_us;
};

struct mtss_group_stats {
	__u32 allocations;	/* fresh segments */
	__u32 allocated_pages;	/* their pages, summed */
	__u32 most_pages;	/* in one allocation */
	__u32 holes_made;	/* segments released below a lent page */
	__u32 holes_reused;	/* allocations that went into a hole */
	__u32 extensions;	/* segments grown in place */
	__u32 evictions;	/* borrowers stopped for a lender's sake */
	__u32 pages_in_use;	/* lent now, cached segments included */
	__u32 heap_bytes;	/* stack memory from the heap now */
	__u32 peak_heap_bytes;
	__u32 added_bytes;	/* peak of all that plain stacks would not need */
	__u32 swap_spells;	/* times that the group began to swap */
	__u32 swapped_bytes;	/* copied while it did, modulo 2^32 */
	__u32 peak_spilled_bytes;	/* of the heap, for frames that fit no addresses */
	__u32 statistics_bytes;	/* these very counts, which added_bytes leaves out */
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

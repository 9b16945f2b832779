/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the kernel tells an observer outside the machine.
 *
 * mtss_probe() does nothing.  The QEMU plugin knows its address and reads the
 * event and its three arguments from r0-r3.  The plugin includes this file.
 *
 * A slot is a task of the workload.  A member, numbered 1 to 254, is one stack
 * user: the task itself, or one of its threads or children.
 */
#ifndef _LINUX_MTSS_PROBE_H
#define _LINUX_MTSS_PROBE_H

enum mtss_probe_event {
	/* (member or 0): it runs from here on. */
	MTSS_PROBE_SWITCH = 1,
	/* (member, slot, text address): threads share the text address. */
	MTSS_PROBE_JOIN,
	/* (member): it has ended, and owns nothing any more. */
	MTSS_PROBE_LEAVE,
	/*
	 * (low, high, slot or -1): stack memory of the group.  A thread's
	 * stack may lie inside the pool's memory.
	 */
	MTSS_PROBE_AREA,
	/* (low, high): that memory went back to the pool or the heap. */
	MTSS_PROBE_AREA_END,
	/*
	 * (member, low, high): a new segment, whose header ends at high.
	 * A signal or rescue stack is a segment outside all areas.
	 */
	MTSS_PROBE_SEGMENT,
	/* (member, low, high): the segment that began at high now begins at low. */
	MTSS_PROBE_EXTEND,
	/* (member, low, high): the low end of a segment, or all of it, is given up. */
	MTSS_PROBE_REVOKE,
	/* (stream, address, bytes): output; stream is 2 * slot, + 1 for stderr. */
	MTSS_PROBE_OUTPUT,
	/* (member, sp): it has left the frames below sp, by a jump or a return. */
	MTSS_PROBE_UNWIND,
	/* (member): its frames may be moved, and others may use its addresses. */
	MTSS_PROBE_STOW,
	/* (member): its frames are back. */
	MTSS_PROBE_FETCH,
	/* (1 or 0): the kernel begins or ends a swap for the member that runs. */
	MTSS_PROBE_SWAPPING,
	/* (member, low, high): these frames of its program have left their addresses. */
	MTSS_PROBE_MOVED,
	/* (member): other programs may use its frames. */
	MTSS_PROBE_SHARE_LOCALS,
};

#ifdef __KERNEL__
#include <linux/types.h>

struct pt_regs;

void mtss_probe(enum mtss_probe_event event, u32 a, u32 b, u32 c);

/*
 * A debugger's breakpoint goes here: a task with these user registers is out
 * of stack (signal is MTSS_SIGNAL) or dies of a signal.  Its stack is intact.
 */
void mtss_probe_fault(struct pt_regs *regs, u32 slot, u32 signal, u32 text);

/* Another breakpoint: a slot's program is loaded and has not yet run. */
void mtss_probe_exec(u32 slot, u32 text, u32 data);

/* And another: the group is about to swap. */
void mtss_probe_swap(void);

/* Bring mtss_task_stats[] and mtss_group_stats up to date for a debugger. */
void mtss_sync_stats(void);
#endif

#endif /* _LINUX_MTSS_PROBE_H */

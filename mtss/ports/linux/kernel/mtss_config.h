/* SPDX-License-Identifier: GPL-2.0 */
/* The Linux port's part of the core's records. */
#ifndef MTSS_CONFIG_H
#define MTSS_CONFIG_H

#include <linux/stddef.h>
#include <linux/types.h>
#include <uapi/linux/mtss.h>

enum mtss_stack_kind {
	MTSS_STACK_SLOT,	/* lasts as long as the group */
	MTSS_STACK_POOL,
	MTSS_STACK_CARVED,	/* a thread's or child's, from the pool */
	MTSS_STACK_HEAP,	/* the same, or one segment, from the heap */
};

#define MTSS_PORT_TASK_FIELDS								\
	bool running : 1;	/* has checks, and its state is in the program */	\
	bool stale : 1;		/* has run since its lendable pages were counted */	\
	bool waiting : 1;								\
	bool evicted : 1;								\
	struct task_struct *thread;							\
	const struct mtss_program *program;	/* NULL without checks */

#define MTSS_PORT_STACK_FIELDS								\
	bool shares_locals : 1;	/* other programs use its resident's frames */		\
	bool pinned : 1;	/* those never move, wherever they lie */		\
	u8 : 3;			/* at the top of its byte, the next is quicker to compare */	\
	u8 kind : 2;									\
	u8 slot;		/* MTSS_NO_SLOT if it never has a resident */		\
	u8 vforks;		/* parents that wait to have it back */

#define MTSS_PORT_GROUP_FIELDS								\
	u8 flags;									\
	u8 slots;									\
	u8 page_shift;		/* of the heap */					\
	bool stale;		/* some task is, or the group has swapped */		\
	bool swapping : 1;								\
	bool has_swapped : 1;								\
	bool signal_refused : 1;	/* the current task's frame found no room */	\
	u32 wait_ms : 24;								\
	u32 extras_count : 8;								\
	struct mtss_extras *extras;	/* by id, or NULL while no task needs any */

#endif

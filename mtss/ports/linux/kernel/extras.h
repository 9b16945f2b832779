/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What only some workloads need to know of a task: for handlers, threads, waiting
 * and swapping.  These records exist from the moment that any task needs one, and
 * then for all.  The array may move whenever a task joins, so nothing keeps a
 * pointer into it across a sleep.
 */
#ifndef MTSS_EXTRAS_H
#define MTSS_EXTRAS_H

#include "memory.h"

/* A segment in the program's own memory: a signal stack or the rescue stack. */
enum { MTSS_SIGNAL_STACK, MTSS_RESCUE_STACK, MTSS_PRIVATE_SEGMENTS };

struct mtss_extras {
	struct mtss_segment *private[MTSS_PRIVATE_SEGMENTS];
	struct mtss_rescue rescue;
	u32 thread_stack;	/* for its next clone; 0 for the default */

	u32 waited_us;		/* in this excursion */
	u32 wait_depth;		/* at the first of those waits */

	/* For swapping.  The first four are as of when it was stowed. */
	u32 depth;
	u32 promised;		/* the bytes that it will claim */
	u32 spilled;		/* the bytes of its frames that lie on the heap */
	bool away;		/* has or was promised more than its own stack */
	u8 holder;		/* of its stowed bytes; 0 while it is present */
	bool lacks_guard;	/* or other bytes that it was promised */

	bool gave_up_frames;	/* those in later segments, to enter its handler */
	u32 swapped_segments;	/* later ones, where programs take turns */
};

/* Only once mtss_need_extras() has succeeded, as it has in a group that swaps. */
static inline struct mtss_extras *mtss_extras(const struct mtss_task *task)
{
	return &mtss_group.extras[task->id - 1];
}

/* A field of @task's extras, or 0 if there are none. */
#define MTSS_EXTRA(task, field)	(mtss_group.extras ? mtss_extras(task)->field : 0)

/* Return where @task notes that @segment is private, or NULL if it is not. */
static inline struct mtss_segment **mtss_private_place(const struct mtss_task *task,
						       const struct mtss_segment *segment)
{
	int which;

	for (which = 0; mtss_group.extras && which < MTSS_PRIVATE_SEGMENTS; which++)
		if (mtss_extras(task)->private[which] == segment)
			return &mtss_extras(task)->private[which];
	return NULL;
}

bool mtss_need_extras(void);
bool mtss_clear_extras(u8 id);
bool mtss_is_private_or_swapped(const struct mtss_task *task, const struct mtss_segment *segment);
void mtss_drop_private_or_swapped(struct mtss_task *task, struct mtss_segment *segment);

#endif

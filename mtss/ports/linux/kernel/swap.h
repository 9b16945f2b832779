/* SPDX-License-Identifier: GPL-2.0 */
/* What the files of swapping share.  swap.c explains the scheme. */
#ifndef MTSS_SWAP_H
#define MTSS_SWAP_H

#include "internal.h"
#include "pieces.h"

extern struct mtss_pieces mtss_pieces;

/* Return the place of @address in the table, or that of the nearest end of the memory. */
static inline u32 mtss_place(u32 address)
{
	return clamp(address, mtss_bounds.low, mtss_bounds.high) - mtss_bounds.low;
}

/* A segment that cannot grow again must not be shortened. */
static inline bool mtss_is_elastic(struct mtss_task *task, const struct mtss_segment *segment)
{
	return task->checked && mtss_swap_covers((u32)segment, sizeof(*segment)) &&
	       !mtss_private_place(task, segment) &&
	       (segment != mtss_first(task) || mtss_home(task)->lends);
}

/* swap.c */
bool mtss_swap_begin(void);
void mtss_swap_stow(void);
void mtss_swap_admit(struct mtss_task *task);
bool mtss_swap_reserve_segment(void);
int mtss_swap_available(void);
bool mtss_swap_claim(u32 low, u32 high, int most);

/* turn.c */
void mtss_turn_begin(ktime_t swap_began);
u32 mtss_turn_bytes(void);

#endif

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
	return clamp(address, mtss_group.low, mtss_group.high) - mtss_group.low;
}

static inline u32 mtss_top_of(const struct mtss_stack *stack)
{
	return stack->base + stack->bytes;
}

/* A run that cannot grow again must not be shortened. */
static inline bool mtss_is_elastic(struct mtss_member *m, const struct mtss_run *run)
{
	return m->checked && mtss_swap_covers((u32)run, sizeof(*run)) &&
	       !mtss_private_slot(m, run) && (run != m->native || m->home->lends);
}

/* swap.c */
bool mtss_swap_begin(void);
void mtss_swap_stow(void);
void mtss_swap_admit(struct mtss_member *m);
bool mtss_swap_reserve_run(void);
int mtss_swap_available(void);
bool mtss_swap_claim(u32 low, u32 high, int most);

/* turn.c */
void mtss_turn_begin(ktime_t swap_began);

#endif

/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Memory that programs take turns in.  It knows nothing of Linux or of stacks.
 *
 * One program is present: its bytes are where it addresses them.  The others
 * are stowed: their bytes lie anywhere, and a table says where each belongs.
 * The table cuts the memory into pieces of any multiple of 8 bytes, so no byte
 * is lost to rounding, however the programs differ in size.
 *
 *	| free | 2, in place | 3, moved | present | fixed | 3, in place |
 *
 * Moving bytes splits pieces.  Before the table fills, all stowed bytes are
 * packed together in order, which joins the pieces again.  So its size depends
 * only on the number of ranges that the programs hold.
 *
 * Places are offsets from the base, below 64 MiB.
 */
#ifndef MTSS_PIECES_H
#define MTSS_PIECES_H

/*
 * A stowed piece has its holder, from 1 to 255, in the low byte of its state,
 * and the distance to its home above that.  So the state of bytes that are
 * stowed in place is their holder.
 */
enum {
	MTSS_PIECE_FREE,
	MTSS_PIECE_PRESENT = 0x100,
	MTSS_PIECE_FIXED = 0x200,	/* never moves, and holds nothing for others */
};

/* It lasts until the next piece starts.  Neighbours differ in state. */
struct mtss_piece {
	unsigned int start;
	unsigned int state;
};

/* The entries that suffice while there are at most @ranges present, fixed or stowed ranges. */
#define MTSS_PIECES_FOR(ranges)	(6 * (ranges) + 16)

struct mtss_pieces {
	struct mtss_piece *piece;	/* piece[count] starts at the end of the memory */
	char *base;
	unsigned int count;
	unsigned int capacity;
	unsigned int free;		/* bytes */
	unsigned int copied;		/* bytes, so far */
	/* Is told whenever stowed bytes leave their home. */
	void (*moved)(unsigned int holder, unsigned int low, unsigned int high);
};

struct mtss_span {
	unsigned int low, high;
};

/* Make the table say that all @bytes are free. */
void mtss_pieces_clear(struct mtss_pieces *pieces, unsigned int bytes);

/*
 * Give the state @to to those bytes of [low, high) that have the state @from.  No
 * byte moves.  Between two fetches, each range may be changed once or changed back.
 */
void mtss_pieces_change(struct mtss_pieces *pieces, unsigned int low, unsigned int high,
			unsigned int from, unsigned int to);

/* Make @holder's bytes present.  Their home may not be present or fixed.  Needs no free byte. */
void mtss_pieces_fetch(struct mtss_pieces *pieces, unsigned int holder);

/* Return the free bytes that it takes to make [low, high) present; ~0 if any of it is fixed. */
unsigned int mtss_pieces_missing(const struct mtss_pieces *pieces, unsigned int low,
				 unsigned int high);

/* Make [low, high) present, and move what was stowed there.  Enough bytes must be free. */
void mtss_pieces_claim(struct mtss_pieces *pieces, unsigned int low, unsigned int high);

/* Return the highest present or fixed bytes below @high, or an empty span at 0. */
struct mtss_span mtss_pieces_closed_below(const struct mtss_pieces *pieces, unsigned int high);

/* Return the lowest place from which all bytes up to @high are free. */
unsigned int mtss_pieces_free_below(const struct mtss_pieces *pieces, unsigned int high);

unsigned int mtss_pieces_state(const struct mtss_pieces *pieces, unsigned int place);

/* Return where @holder's byte that belongs at @home lies now. */
unsigned int mtss_pieces_locate(const struct mtss_pieces *pieces, unsigned int holder,
				unsigned int home);

#endif

/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Memory that programs take turns in.  It knows nothing of Linux or of stacks.
 *
 * The memory is cut into equal cells.  One program is present: its bytes are
 * where it addresses them.  The others are stowed: each cell's worth of their
 * bytes lies in any cell, and the table says which cell is its home.
 *
 * Cells are copied whole, so two programs never share one unless it is fixed.
 * Each operation reads the table at most three times.
 */
#ifndef MTSS_CELLS_H
#define MTSS_CELLS_H

#define MTSS_MAX_CELLS		256
#define MTSS_MIN_CELL_SHIFT	5

/* Any other state is (holder << 8 | home), with a holder from 1 to 255. */
enum {
	MTSS_CELL_FREE,
	MTSS_CELL_PRESENT,
	MTSS_CELL_FIXED,	/* never moves, and holds nothing for another cell */
};

struct mtss_cells {
	unsigned short *state;
	char *base;
	unsigned int count;
	unsigned int shift;	/* a cell has 1 << shift bytes, a multiple of 32 */
	unsigned int free;
	unsigned int copies;	/* of one cell each, so far */
};

/* Set the state of the cells [first, end) to @state, and keep the count of free ones. */
void mtss_cells_set(struct mtss_cells *cells, unsigned int first, unsigned int end,
		    unsigned int state);

/*
 * Keep those of [first, end) that are free for @holder, where they are.  One that
 * another holder keeps already becomes fixed.
 */
void mtss_cells_share(struct mtss_cells *cells, unsigned int first, unsigned int end,
		      unsigned int holder);

/* Keep those of [first, end) that are present for @holder. */
void mtss_cells_stow(struct mtss_cells *cells, unsigned int first, unsigned int end,
		     unsigned int holder);

/* Free all that are still present. */
void mtss_cells_sweep(struct mtss_cells *cells);

/* Make @holder's cells present.  This needs no free cell. */
void mtss_cells_fetch(struct mtss_cells *cells, unsigned int holder);

/* Return how many free cells it would take to make [first, end) present. */
unsigned int mtss_cells_missing(const struct mtss_cells *cells, unsigned int first,
				unsigned int end);

/* Make [first, end) present, but for the fixed ones.  Enough cells must be free. */
void mtss_cells_claim(struct mtss_cells *cells, unsigned int first, unsigned int end);

/* Return the first of the cells just below @end that are neither present nor fixed. */
unsigned int mtss_cells_stretch(const struct mtss_cells *cells, unsigned int end);

/* Does no cell share its home with another? */
int mtss_cells_apart(const struct mtss_cells *cells);

#endif

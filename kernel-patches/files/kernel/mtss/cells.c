// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The table of cells: see cells.h. */
#include "cells.h"

#define STOWED(holder, home)	((holder) << 8 | (home))
#define HOLDER(state)		((state) >> 8)
#define HOME(state)		((state) & 0xff)

/* What one load or store of several registers moves. */
struct words {
	unsigned int word[4];
};

static struct words *bytes_of(const struct mtss_cells *cells, unsigned int cell)
{
	return (struct words *)(cells->base + (cell << cells->shift));
}

/* Exchange two cells' states, and their bytes.  Those of a free @to are not kept. */
static void exchange(struct mtss_cells *cells, unsigned int from, unsigned int to)
{
	struct words *source = bytes_of(cells, from), *end = bytes_of(cells, from + 1);
	struct words *target = bytes_of(cells, to);
	unsigned int displaced = cells->state[to];

	if (displaced == MTSS_CELL_FREE) {
		while (source < end)
			*target++ = *source++;
		cells->copies++;
	} else {
		while (source < end) {
			struct words kept = *target;

			*target++ = *source;
			*source++ = kept;
		}
		cells->copies += 2;
	}
	cells->state[to] = cells->state[from];
	cells->state[from] = displaced;
}

static void set(struct mtss_cells *cells, unsigned int cell, unsigned int state)
{
	cells->free += (state == MTSS_CELL_FREE) - (cells->state[cell] == MTSS_CELL_FREE);
	cells->state[cell] = state;
}

static int is_open(unsigned int state)
{
	return state != MTSS_CELL_PRESENT && state != MTSS_CELL_FIXED;
}

void mtss_cells_set(struct mtss_cells *cells, unsigned int first, unsigned int end,
		    unsigned int state)
{
	for (; first < end; first++)
		set(cells, first, state);
}

void mtss_cells_share(struct mtss_cells *cells, unsigned int first, unsigned int end,
		      unsigned int holder)
{
	for (; first < end; first++) {
		if (cells->state[first] == MTSS_CELL_FREE)
			set(cells, first, STOWED(holder, first));
		else if (HOLDER(cells->state[first]) != holder)
			set(cells, first, MTSS_CELL_FIXED);
	}
}

void mtss_cells_stow(struct mtss_cells *cells, unsigned int first, unsigned int end,
		     unsigned int holder)
{
	for (; first < end; first++)
		if (cells->state[first] == MTSS_CELL_PRESENT)
			cells->state[first] = STOWED(holder, first);
}

void mtss_cells_sweep(struct mtss_cells *cells)
{
	unsigned short *state = cells->state, *end = state + cells->count;

	for (; state < end; state++) {
		if (*state == MTSS_CELL_PRESENT) {
			*state = MTSS_CELL_FREE;
			cells->free++;
		}
	}
}

void mtss_cells_fetch(struct mtss_cells *cells, unsigned int holder)
{
	unsigned short *state = cells->state;
	unsigned int cell, count = cells->count;

	/* Each exchange brings one cell home, and may put another of the holder's in its place. */
	for (cell = 0; cell < count; cell++) {
		while (HOLDER(state[cell]) == holder) {
			unsigned int home = HOME(state[cell]);

			if (home != cell)
				exchange(cells, cell, home);
			state[home] = MTSS_CELL_PRESENT;
		}
	}
}

unsigned int mtss_cells_missing(const struct mtss_cells *cells, unsigned int first,
				unsigned int end)
{
	unsigned int missing = 0;

	for (; first < end; first++)
		missing += is_open(cells->state[first]);
	return missing;
}

void mtss_cells_claim(struct mtss_cells *cells, unsigned int first, unsigned int end)
{
	unsigned short *state = cells->state;
	unsigned int cell, spare = 0;

	for (cell = first; cell < end; cell++)
		if (state[cell] == MTSS_CELL_FREE)
			set(cells, cell, MTSS_CELL_PRESENT);

	for (cell = first; cell < end; cell++) {
		unsigned int target = HOME(state[cell]);

		if (!HOLDER(state[cell]))
			continue;
		if (state[target] != MTSS_CELL_FREE) {
			while (state[spare] != MTSS_CELL_FREE)
				spare++;
			target = spare;
		}
		exchange(cells, cell, target);
		set(cells, cell, MTSS_CELL_PRESENT);
	}
}

unsigned int mtss_cells_stretch(const struct mtss_cells *cells, unsigned int end)
{
	while (end && is_open(cells->state[end - 1]))
		end--;
	return end;
}

int mtss_cells_apart(const struct mtss_cells *cells)
{
	unsigned char taken[MTSS_MAX_CELLS] = { 0 };
	unsigned int cell;

	for (cell = 0; cell < cells->count; cell++)
		if (HOLDER(cells->state[cell]) && taken[HOME(cells->state[cell])]++)
			return 0;
	return 1;
}

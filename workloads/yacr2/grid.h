/*
 * The wiring: two layers of numbered cells, each free or owned by one net. Rows 1 to `tracks`
 * are the tracks; the terminals lie in the rows above and below them, on the branch layer.
 */
#ifndef YACR2_GRID_H
#define YACR2_GRID_H

#include <stdint.h>

#include "channel.h"

#define MAX_NEIGHBOURS 5

enum layer { TRUNK_LAYER, BRANCH_LAYER, LAYERS };

struct grid {
    int16_t *owner;
    int width, tracks, cells;
};

/* Holds only the terminals at first. The caller frees `owner`. */
void grid_init(struct grid *grid, const struct channel *channel, int tracks);

int grid_cell(const struct grid *grid, int x, int row, enum layer layer);
int grid_terminal(const struct grid *grid, int x, enum edge edge);

/* Lists the cells that a wire can reach in one step or by a via, and returns their number. */
int grid_neighbours(const struct grid *grid, int cell, int neighbours[MAX_NEIGHBOURS]);

/* Gives a cell to a net. No other net may own it. */
void grid_claim(struct grid *grid, int cell, int net);

#endif

#include "grid.h"

#include "../common/resources.h"

/* The owner of the frame around the tracks, which spares the searches any test of bounds. */
#define WALL (-1)

static int row_stride(const struct grid *grid)
{
    return LAYERS * (grid->width + 1);
}

/* Row -1 is wall, as is the last; one column of wall serves both ends of the channel. */
int grid_cell(const struct grid *grid, int x, int row, enum layer layer)
{
    return (row + 1) * row_stride(grid) + LAYERS * x + layer;
}

int grid_terminal(const struct grid *grid, int x, enum edge edge)
{
    return grid_cell(grid, x, edge == TOP ? 0 : grid->tracks + 1, BRANCH_LAYER);
}

void grid_init(struct grid *grid, const struct channel *channel, int tracks)
{
    grid->width = channel->width;
    grid->tracks = tracks;
    grid->cells = (tracks + 4) * row_stride(grid);
    grid->owner = allocate(grid->cells * sizeof *grid->owner);
    for (int cell = 0; cell < grid->cells; cell++)
        grid->owner[cell] = WALL;
    for (int x = 0; x < grid->width; x++) {
        for (int row = 1; row <= tracks; row++) {
            grid->owner[grid_cell(grid, x, row, TRUNK_LAYER)] = NO_NET;
            grid->owner[grid_cell(grid, x, row, BRANCH_LAYER)] = NO_NET;
        }
        for (enum edge edge = TOP; edge <= BOTTOM; edge++) {
            if (channel->columns[x].terminal[edge] != NO_NET)
                grid->owner[grid_terminal(grid, x, edge)] = channel->columns[x].terminal[edge];
        }
    }
}

int grid_neighbours(const struct grid *grid, int cell, int neighbours[MAX_NEIGHBOURS])
{
    const int around[MAX_NEIGHBOURS] = {
        cell - row_stride(grid), cell + row_stride(grid), cell ^ 1, cell - LAYERS, cell + LAYERS,
    };
    int count = 0;

    for (int i = 0; i < MAX_NEIGHBOURS; i++) {
        if (grid->owner[around[i]] != WALL)
            neighbours[count++] = around[i];
    }
    return count;
}

void grid_claim(struct grid *grid, int cell, int net)
{
    VERIFY(grid->owner[cell] == NO_NET || grid->owner[cell] == net);
    grid->owner[cell] = net;
}

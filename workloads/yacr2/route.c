#include "route.h"

#include "../common/resources.h"
#include "constraints.h"

#define UNSEEN 0 /* Cell 0 is wall, so no path comes from it. */

static void lay_trunk(struct grid *grid, const struct channel *channel, int net)
{
    const struct net *span = &channel->nets[net];

    for (int x = span->left; x <= span->right; x++)
        grid_claim(grid, grid_cell(grid, x, span->track, TRUNK_LAYER), net);
}

static void lay_branch(struct grid *grid, const struct channel *channel, int x, enum edge edge)
{
    int net = channel->columns[x].terminal[edge];

    if (net == NO_NET)
        return;
    for (int row = channel->nets[net].track; row >= 1 && row <= grid->tracks;
         row += edge == TOP ? -1 : 1)
        grid_claim(grid, grid_cell(grid, x, row, BRANCH_LAYER), net);
}

static bool on_trunk(const struct grid *grid, const struct net *net, int cell)
{
    return cell % LAYERS == TRUNK_LAYER &&
           cell >= grid_cell(grid, net->left, net->track, TRUNK_LAYER) &&
           cell <= grid_cell(grid, net->right, net->track, TRUNK_LAYER);
}

/* Lee's maze router: a breadth-first search from a terminal to its trunk, on both layers. */
static bool lay_detour(struct grid *grid, const struct channel *channel, int x, enum edge edge)
{
    int net = channel->columns[x].terminal[edge], start = grid_terminal(grid, x, edge);
    int *came_from = allocate_zeroed(grid->cells, sizeof(int));
    int *queue = allocate(grid->cells * sizeof(int));
    int head = 0, tail = 0;

    queue[tail++] = came_from[start] = start;
    for (; head < tail && !on_trunk(grid, &channel->nets[net], queue[head]); head++) {
        int neighbours[MAX_NEIGHBOURS], count = grid_neighbours(grid, queue[head], neighbours);

        for (int i = 0; i < count; i++) {
            int cell = neighbours[i], owner = grid->owner[cell];

            if (came_from[cell] == UNSEEN && (owner == NO_NET || owner == net)) {
                came_from[cell] = queue[head];
                queue[tail++] = cell;
            }
        }
    }
    if (head < tail) {
        for (int cell = queue[head]; cell != start; cell = came_from[cell])
            grid_claim(grid, cell, net);
    }
    free(came_from);
    free(queue);
    return head < tail;
}

bool route_channel(struct grid *grid, const struct channel *channel)
{
    for (int net = 1; net <= channel->net_count; net++)
        lay_trunk(grid, channel, net);
    for (int x = 0; x < channel->width; x++) {
        if (!column_is_violated(channel, x)) {
            lay_branch(grid, channel, x, TOP);
            lay_branch(grid, channel, x, BOTTOM);
        }
    }
    for (int x = 0; x < channel->width; x++) {
        if (column_is_violated(channel, x) &&
            !(lay_detour(grid, channel, x, TOP) && lay_detour(grid, channel, x, BOTTOM)))
            return false;
    }
    return true;
}

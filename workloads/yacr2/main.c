/*
 * yacr2: routes channels of an integrated circuit as YACR2 does. It gives each net a track,
 * sends a maze router round the vertical constraints that this breaks, and adds a track when
 * that fails.
 * Verified on the finished wiring: no cell has two nets, and a flood from one terminal of each
 * net, over that net's cells only, reaches all its other terminals.
 */
#include "../common/files.h"
#include "assign.h"
#include "constraints.h"
#include "route.h"

#define WIDTH            80
#define NETS             36
#define REACH            24 /* The most columns that a net spans. */
#define MAX_EXTRA_TRACKS 8

struct totals {
    int density, tracks, violations, wire;
};

/* Each net has two or three terminals near one another. */
static void write_channel(FILE *file, uint32_t *seed)
{
    struct column *columns = allocate_zeroed(WIDTH, sizeof *columns);

    for (int net = 1; net <= NETS; net++) {
        int left = (net - 1) * (WIDTH - REACH) / (NETS - 1);

        for (int terminals = 2 + random_below(seed, 2); terminals > 0;) {
            struct column *column = &columns[left + random_below(seed, REACH)];
            int *terminal = &column->terminal[random_below(seed, 2)];

            if (*terminal == NO_NET) {
                *terminal = net;
                terminals--;
            }
        }
    }
    fprintf(file, "%d %d\n", WIDTH, NETS);
    for (int x = 0; x < WIDTH; x++)
        fprintf(file, "%d %d\n", columns[x].terminal[TOP], columns[x].terminal[BOTTOM]);
    free(columns);
}

/* Erases the wire that a cell is part of, and returns its number of cells. */
static int erase_wire(struct grid *grid, int start, int *queue)
{
    int net = grid->owner[start], length = 0;

    grid->owner[start] = NO_NET;
    queue[length++] = start;
    for (int head = 0; head < length; head++) {
        int neighbours[MAX_NEIGHBOURS], count = grid_neighbours(grid, queue[head], neighbours);

        for (int i = 0; i < count; i++) {
            if (grid->owner[neighbours[i]] == net) {
                grid->owner[neighbours[i]] = NO_NET;
                queue[length++] = neighbours[i];
            }
        }
    }
    return length;
}

/* Erases one wire of each net, which must leave no terminal. Returns the wires' length. */
static int verify_wiring(struct grid *grid, const struct channel *channel)
{
    int *queue = allocate(grid->cells * sizeof *queue), length = 0;

    for (int net = 1; net <= channel->net_count; net++) {
        int x = channel->nets[net].left;
        enum edge edge = channel->columns[x].terminal[TOP] == net ? TOP : BOTTOM;

        length += erase_wire(grid, grid_terminal(grid, x, edge), queue);
    }
    for (int x = 0; x < channel->width; x++) {
        for (enum edge edge = TOP; edge <= BOTTOM; edge++) {
            VERIFY(channel->columns[x].terminal[edge] == NO_NET ||
                   grid->owner[grid_terminal(grid, x, edge)] == NO_NET);
        }
    }
    free(queue);
    return length;
}

static void solve(struct channel *channel, struct totals *totals)
{
    int density = channel_density(channel);
    struct grid grid;

    for (int tracks = density;; tracks++) {
        VERIFY(tracks <= density + MAX_EXTRA_TRACKS);
        assign_tracks(channel, tracks);
        grid_init(&grid, channel, tracks);
        if (route_channel(&grid, channel))
            break;
        free(grid.owner);
    }
    totals->density += density;
    totals->tracks += grid.tracks;
    totals->wire += verify_wiring(&grid, channel);
    for (int x = 0; x < channel->width; x++)
        totals->violations += column_is_violated(channel, x);
    free(grid.owner);
}

int main(int argc, char **argv)
{
    int channels = input_size(argc, argv, 4, 40);
    FILE *file = create_file("channels.txt");
    struct totals totals = {0};
    uint32_t seed = 1985;

    for (int i = 0; i < channels; i++)
        write_channel(file, &seed);
    rewind(file);
    for (int i = 0; i < channels; i++) {
        struct channel channel;

        channel_read(&channel, file);
        solve(&channel, &totals);
        channel_free(&channel);
    }
    must_close(file);
    printf("yacr2: %d channels, density %d, %d tracks, %d columns detoured, wire length %d\n",
           channels, totals.density, totals.tracks, totals.violations, totals.wire);
    return 0;
}

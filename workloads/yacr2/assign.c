#include "assign.h"

#include <limits.h>

#include "../common/harness.h"
#include "constraints.h"

/* One broken constraint outweighs any distance from the ideal track. */
static int cheapest_track(const struct channel *channel, int net, int tracks, int ideal)
{
    int best = 0, least = INT_MAX;

    for (int track = 1; track <= tracks; track++) {
        int cost;

        if (!track_is_free(channel, net, track))
            continue;
        cost = count_violations(channel, net, track) * tracks + abs(track - ideal);
        if (cost < least) {
            least = cost;
            best = track;
        }
    }
    VERIFY(best != 0);
    return best;
}

/* Taking the nets in the order of their left ends, each finds a free track. */
void assign_tracks(struct channel *channel, int tracks)
{
    int *to_top = chain_lengths(channel, TOP), *to_bottom = chain_lengths(channel, BOTTOM);

    for (int net = 1; net <= channel->net_count; net++)
        channel->nets[net].track = 0;
    for (int x = 0; x < channel->width; x++) {
        for (enum edge edge = TOP; edge <= BOTTOM; edge++) {
            int net = channel->columns[x].terminal[edge];

            if (net != NO_NET && channel->nets[net].track == 0) {
                int ideal = (tracks + 1) * to_top[net] / (to_top[net] + to_bottom[net]);

                channel->nets[net].track = cheapest_track(channel, net, tracks, ideal);
            }
        }
    }
    free(to_top);
    free(to_bottom);
}

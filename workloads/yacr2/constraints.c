#include "constraints.h"

#include "../common/resources.h"

/* The net that column `x` wants between `net` and `edge`, or NO_NET. */
static int blocker(const struct channel *channel, int net, int x, enum edge edge)
{
    const int *terminal = channel->columns[x].terminal;

    return terminal[!edge] == net && terminal[edge] != net ? terminal[edge] : NO_NET;
}

static bool overlap(const struct net *a, const struct net *b)
{
    return a->left <= b->right && b->left <= a->right;
}

bool track_is_free(const struct channel *channel, int net, int track)
{
    for (int other = 1; other <= channel->net_count; other++) {
        if (channel->nets[other].track == track &&
            overlap(&channel->nets[other], &channel->nets[net]))
            return false;
    }
    return true;
}

int count_violations(const struct channel *channel, int net, int track)
{
    int violations = 0;

    for (int x = channel->nets[net].left; x <= channel->nets[net].right; x++) {
        int above = channel->nets[blocker(channel, net, x, TOP)].track;
        int below = channel->nets[blocker(channel, net, x, BOTTOM)].track;

        violations += above > track || (below != 0 && below < track);
    }
    return violations;
}

bool column_is_violated(const struct channel *channel, int x)
{
    const int *terminal = channel->columns[x].terminal;

    return terminal[BOTTOM] != NO_NET &&
           channel->nets[terminal[TOP]].track > channel->nets[terminal[BOTTOM]].track;
}

static int chain_length(const struct channel *channel, int net, enum edge edge, int *lengths)
{
    int longest = 0;

    if (net == NO_NET || lengths[net] != 0)
        return lengths[net];
    lengths[net] = 1; /* What a cycle finds when it comes back here. */
    for (int x = channel->nets[net].left; x <= channel->nets[net].right; x++) {
        int length = chain_length(channel, blocker(channel, net, x, edge), edge, lengths);

        if (length > longest)
            longest = length;
    }
    return lengths[net] = longest + 1;
}

int *chain_lengths(const struct channel *channel, enum edge edge)
{
    int *lengths = allocate_zeroed(1 + channel->net_count, sizeof *lengths);

    for (int net = 1; net <= channel->net_count; net++)
        chain_length(channel, net, edge, lengths);
    return lengths;
}

#include "channel.h"

#include "../common/resources.h"

void channel_read(struct channel *channel, FILE *file)
{
    VERIFY(fscanf(file, "%d %d", &channel->width, &channel->net_count) == 2);
    channel->columns = allocate(channel->width * sizeof(struct column));
    channel->nets = allocate((1 + channel->net_count) * sizeof(struct net));
    for (int net = 0; net <= channel->net_count; net++)
        channel->nets[net] = (struct net){.left = channel->width, .right = -1};
    for (int x = 0; x < channel->width; x++) {
        int *terminal = channel->columns[x].terminal;

        VERIFY(fscanf(file, "%d %d", &terminal[TOP], &terminal[BOTTOM]) == 2);
        for (enum edge edge = TOP; edge <= BOTTOM; edge++) {
            struct net *net;

            VERIFY(terminal[edge] >= 0 && terminal[edge] <= channel->net_count);
            net = &channel->nets[terminal[edge]];
            if (x < net->left)
                net->left = x;
            net->right = x;
        }
    }
}

void channel_free(struct channel *channel)
{
    free(channel->columns);
    free(channel->nets);
}

int channel_density(const struct channel *channel)
{
    int density = 0;

    for (int x = 0; x < channel->width; x++) {
        int crossing = 0;

        for (int net = 1; net <= channel->net_count; net++)
            crossing += channel->nets[net].left <= x && x <= channel->nets[net].right;
        if (crossing > density)
            density = crossing;
    }
    return density;
}

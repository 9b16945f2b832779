/* A routing channel: two rows of terminals, and the nets that must join them. */
#ifndef YACR2_CHANNEL_H
#define YACR2_CHANNEL_H

#include <stdbool.h>
#include <stdio.h>

#define NO_NET 0 /* Nets are numbered from 1. */

enum edge { TOP, BOTTOM };

struct column {
    int terminal[2]; /* The net at each edge. */
};

struct net {
    int left, right; /* The columns of its outermost terminals. */
    int track;       /* From 1 at the top; 0 until it has one. */
};

struct channel {
    struct column *columns;
    struct net *nets;
    int width, net_count;
};

/* Reads the width and the number of nets, then each column's top and bottom net. */
void channel_read(struct channel *channel, FILE *file);
void channel_free(struct channel *channel);

/* The most nets that cross one column: no routing has fewer tracks. */
int channel_density(const struct channel *channel);

#endif

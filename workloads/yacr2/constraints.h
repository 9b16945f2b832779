/*
 * What limits a net's track. Horizontally, nets that overlap cannot share one. Vertically, the
 * net at the top of a column should lie above the net at its bottom, or their branches collide.
 */
#ifndef YACR2_CONSTRAINTS_H
#define YACR2_CONSTRAINTS_H

#include "channel.h"

bool track_is_free(const struct channel *channel, int net, int track);

/* How many vertical constraints with nets that already have tracks `net` would break there. */
int count_violations(const struct channel *channel, int net, int track);

bool column_is_violated(const struct channel *channel, int x);

/*
 * For each net, the number of nets in the longest chain of vertical constraints from it to an
 * edge, itself included. A chain ends where it would close a cycle. The caller frees the array.
 */
int *chain_lengths(const struct channel *channel, enum edge edge);

#endif

/* The choice of a track for each net's horizontal trunk. */
#ifndef YACR2_ASSIGN_H
#define YACR2_ASSIGN_H

#include "channel.h"

/* Breaks few vertical constraints, and no horizontal one. `tracks` is at least the density. */
void assign_tracks(struct channel *channel, int tracks);

#endif

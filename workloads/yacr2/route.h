/* Lays the wires of nets that have their tracks. */
#ifndef YACR2_ROUTE_H
#define YACR2_ROUTE_H

#include "grid.h"

/* Returns false if some terminal finds no way to its trunk. */
bool route_channel(struct grid *grid, const struct channel *channel);

#endif

/* The Delaunay triangulation by divide and conquer. */
#ifndef VORONOI_DELAUNAY_H
#define VORONOI_DELAUNAY_H

#include "quadedge.h"

/* The geometric tests are exact for whole coordinates below this. */
#define COORDINATE_LIMIT 4096

/* Two edges of the convex hull. */
struct hull {
    struct edge *left;  /* Anticlockwise from the leftmost point. */
    struct edge *right; /* Clockwise from the rightmost point. */
};

/* Takes two or more distinct points, sorted by x and then by y. */
struct hull triangulate(const struct point *points, int count);

#endif

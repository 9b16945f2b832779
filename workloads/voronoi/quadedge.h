/* Guibas and Stolfi's quad-edges, which hold a subdivision of the plane and its dual at once. */
#ifndef VORONOI_QUADEDGE_H
#define VORONOI_QUADEDGE_H

#include <stdbool.h>

struct point {
    double x, y;
};

/* One of an array of four, each a quarter turn anticlockwise from the one before. */
struct edge {
    struct edge *onext;         /* The next edge anticlockwise around the origin. */
    const struct point *origin; /* NULL in the dual. */
    unsigned char turn;         /* The index in the array. */
    bool visited;
};

static inline struct edge *turned(struct edge *edge, int quarters)
{
    return edge - edge->turn + (edge->turn + quarters) % 4u;
}

/* The same edge in the other direction. */
static inline struct edge *sym(struct edge *edge)
{
    return turned(edge, 2);
}

/* The next edge clockwise around the origin. */
static inline struct edge *oprev(struct edge *edge)
{
    return turned(turned(edge, 1)->onext, 1);
}

/* The next edge anticlockwise around the left face. */
static inline struct edge *lnext(struct edge *edge)
{
    return turned(turned(edge, 3)->onext, 1);
}

/* The next edge clockwise around the right face. */
static inline struct edge *rprev(struct edge *edge)
{
    return sym(edge)->onext;
}

static inline const struct point *destination(struct edge *edge)
{
    return sym(edge)->origin;
}

struct edge *edge_new(const struct point *from, const struct point *to);

/* Joins the rings of edges around two origins, or parts them if they are one ring. */
void edge_splice(struct edge *a, struct edge *b);

/* A new edge from the destination of `a` to the origin of `b`. */
struct edge *edge_connect(struct edge *a, struct edge *b);

void edge_delete(struct edge *edge);

#endif

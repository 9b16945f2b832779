#include "delaunay.h"

#include <stddef.h>

static bool anticlockwise(const struct point *a, const struct point *b, const struct point *c)
{
    return (b->x - a->x) * (c->y - a->y) > (b->y - a->y) * (c->x - a->x);
}

static bool left_of(const struct point *point, struct edge *edge)
{
    return anticlockwise(point, edge->origin, destination(edge));
}

static bool right_of(const struct point *point, struct edge *edge)
{
    return anticlockwise(point, destination(edge), edge->origin);
}

/* Whether d lies inside the circle that runs anticlockwise through a, b and c. */
static bool in_circle(const struct point *a, const struct point *b, const struct point *c,
                      const struct point *d)
{
    double ax = a->x - d->x, ay = a->y - d->y;
    double bx = b->x - d->x, by = b->y - d->y;
    double cx = c->x - d->x, cy = c->y - d->y;
    double determinant = (ax * ax + ay * ay) * (bx * cy - by * cx) +
                         (bx * bx + by * by) * (cx * ay - cy * ax) +
                         (cx * cx + cy * cy) * (ax * by - ay * bx);

    return determinant > 0;
}

static struct hull triangulate_three(const struct point *points)
{
    struct edge *a = edge_new(&points[0], &points[1]);
    struct edge *b = edge_new(&points[1], &points[2]);

    edge_splice(sym(a), b);
    if (anticlockwise(&points[0], &points[2], &points[1])) {
        struct edge *c = edge_connect(b, a);

        return (struct hull){sym(c), c};
    }
    if (anticlockwise(&points[0], &points[1], &points[2]))
        edge_connect(b, a);
    return (struct hull){a, sym(b)};
}

/*
 * The edge at one end of `base` whose destination may be joined next, or NULL. Deletes the
 * edges before it, which the other half's points have made illegal.
 */
static struct edge *find_candidate(struct edge *base, bool on_left)
{
    struct edge *candidate = on_left ? rprev(base) : oprev(base);

    if (!right_of(destination(candidate), base))
        return NULL;
    for (;;) {
        struct edge *next = on_left ? candidate->onext : oprev(candidate);

        if (!in_circle(destination(base), base->origin, destination(candidate), destination(next)))
            return candidate;
        edge_delete(candidate);
        candidate = next;
    }
}

/* Stitches two triangulations together, upwards from their lower common tangent. */
static struct hull merge(struct hull west, struct hull east)
{
    struct hull hull = {west.left, east.right};
    struct edge *left = west.right, *right = east.left, *base;

    for (;;) {
        if (left_of(right->origin, left))
            left = lnext(left);
        else if (right_of(left->origin, right))
            right = rprev(right);
        else
            break;
    }
    base = edge_connect(sym(right), left);
    if (left->origin == hull.left->origin)
        hull.left = sym(base);
    if (right->origin == hull.right->origin)
        hull.right = base;

    for (;;) {
        left = find_candidate(base, true);
        right = find_candidate(base, false);
        if (!left && !right)
            return hull;
        if (!left || (right && in_circle(destination(left), left->origin, right->origin,
                                         destination(right))))
            base = edge_connect(right, sym(base));
        else
            base = edge_connect(sym(base), sym(left));
    }
}

struct hull triangulate(const struct point *points, int count)
{
    int half = count / 2;
    struct hull west;

    if (count == 2) {
        struct edge *edge = edge_new(&points[0], &points[1]);

        return (struct hull){edge, sym(edge)};
    }
    if (count == 3)
        return triangulate_three(points);
    west = triangulate(points, half);
    return merge(west, triangulate(points + half, count - half));
}

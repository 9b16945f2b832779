#include "quadedge.h"

#include "../common/resources.h"

struct edge *edge_new(const struct point *from, const struct point *to)
{
    struct edge *quad = allocate(4 * sizeof *quad);

    quad[0] = (struct edge){.onext = &quad[0], .turn = 0, .origin = from};
    quad[1] = (struct edge){.onext = &quad[3], .turn = 1};
    quad[2] = (struct edge){.onext = &quad[2], .turn = 2, .origin = to};
    quad[3] = (struct edge){.onext = &quad[1], .turn = 3};
    return quad;
}

static void swap_onext(struct edge *a, struct edge *b)
{
    struct edge *after_a = a->onext;

    a->onext = b->onext;
    b->onext = after_a;
}

void edge_splice(struct edge *a, struct edge *b)
{
    swap_onext(turned(a->onext, 1), turned(b->onext, 1));
    swap_onext(a, b);
}

struct edge *edge_connect(struct edge *a, struct edge *b)
{
    struct edge *edge = edge_new(destination(a), b->origin);

    edge_splice(edge, lnext(a));
    edge_splice(sym(edge), b);
    return edge;
}

void edge_delete(struct edge *edge)
{
    edge_splice(edge, oprev(edge));
    edge_splice(sym(edge), oprev(sym(edge)));
    free(edge - edge->turn);
}

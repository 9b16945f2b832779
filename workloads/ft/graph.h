/* An undirected graph with weighted edges, as adjacency lists. */
#ifndef FT_GRAPH_H
#define FT_GRAPH_H

#include <stdint.h>

#include "heap.h"

#define WEIGHTS 1024 /* Every weight is below this. */

/* An edge is in the lists of both its ends: next[i] follows it in that of ends[i]. */
struct edge {
    struct vertex *ends[2];
    struct edge *next[2];
    int weight;
};

struct vertex {
    struct heap_node node; /* First, so that a pointer to it is one to the vertex. */
    struct edge *edges;
    struct edge *chosen; /* The lightest edge known between it and the tree. */
    bool in_tree;
};

struct graph {
    struct vertex *vertices;
    struct edge *edges;
    int vertex_count, edge_count;
};

/* A random connected graph without loops. It needs at least as many edges as a tree. */
void graph_generate(struct graph *graph, int vertices, int edges, uint32_t seed);
void graph_free(struct graph *graph);

static inline struct vertex *other_end(const struct edge *edge, const struct vertex *vertex)
{
    return edge->ends[edge->ends[0] == vertex];
}

static inline struct edge *next_edge(const struct edge *edge, const struct vertex *vertex)
{
    return edge->next[edge->ends[1] == vertex];
}

#endif

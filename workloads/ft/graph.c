#include "graph.h"

#include "../common/resources.h"

static void add_edge(struct graph *graph, struct vertex *a, struct vertex *b, int weight)
{
    struct edge *edge = &graph->edges[graph->edge_count++];

    *edge = (struct edge){{a, b}, {a->edges, b->edges}, weight};
    a->edges = b->edges = edge;
}

void graph_generate(struct graph *graph, int vertices, int edges, uint32_t seed)
{
    graph->vertices = allocate_zeroed(vertices, sizeof(struct vertex));
    graph->edges = allocate(edges * sizeof(struct edge));
    graph->vertex_count = vertices;
    graph->edge_count = 0;
    for (int i = 1; i < vertices; i++) {
        struct vertex *earlier = &graph->vertices[random_below(&seed, i)];

        add_edge(graph, &graph->vertices[i], earlier, random_below(&seed, WEIGHTS));
    }
    while (graph->edge_count < edges) {
        struct vertex *a = &graph->vertices[random_below(&seed, vertices)];
        struct vertex *b = &graph->vertices[random_below(&seed, vertices)];

        if (a != b)
            add_edge(graph, a, b, random_below(&seed, WEIGHTS));
    }
}

void graph_free(struct graph *graph)
{
    free(graph->vertices);
    free(graph->edges);
}

/*
 * ft: finds the minimum spanning tree of a random graph by Prim's algorithm on a Fibonacci heap.
 * Verified by Kruskal's algorithm, which must arrive at the same weight.
 */
#include "../common/resources.h"
#include "graph.h"

#define EDGES_PER_VERTEX 4
#define NO_EDGE          (-1)

static void offer_edge(struct heap *heap, struct vertex *vertex, struct edge *edge)
{
    if (vertex->in_tree || (vertex->chosen && vertex->chosen->weight <= edge->weight))
        return;
    if (vertex->chosen)
        heap_decrease_key(heap, &vertex->node, edge->weight);
    else
        heap_insert(heap, &vertex->node, edge->weight);
    vertex->chosen = edge;
}

/* Leaves the tree in the vertices' chosen edges; the first vertex is its root. */
static void prim(struct graph *graph)
{
    struct heap heap = {NULL};
    struct vertex *vertex;

    heap_insert(&heap, &graph->vertices[0].node, 0);
    while ((vertex = (struct vertex *)heap_take_minimum(&heap))) {
        vertex->in_tree = true;
        for (struct edge *edge = vertex->edges; edge; edge = next_edge(edge, vertex))
            offer_edge(&heap, other_end(edge, vertex), edge);
    }
}

static int tree_weight(const struct graph *graph)
{
    int weight = 0;

    for (int i = 1; i < graph->vertex_count; i++) {
        VERIFY(graph->vertices[i].in_tree);
        weight += graph->vertices[i].chosen->weight;
    }
    return weight;
}

static int find_leader(int *leaders, int member)
{
    while (leaders[member] != member)
        member = leaders[member] = leaders[leaders[member]];
    return member;
}

/* Sorts the edges by putting them in one list for each weight. */
static int kruskal_weight(const struct graph *graph)
{
    int *first = allocate(WEIGHTS * sizeof(int)), *next = allocate(graph->edge_count * sizeof(int));
    int *leaders = allocate(graph->vertex_count * sizeof(int));
    int total = 0, parts = graph->vertex_count;

    for (int i = 0; i < graph->vertex_count; i++)
        leaders[i] = i;
    for (int weight = 0; weight < WEIGHTS; weight++)
        first[weight] = NO_EDGE;
    for (int i = 0; i < graph->edge_count; i++) {
        next[i] = first[graph->edges[i].weight];
        first[graph->edges[i].weight] = i;
    }
    for (int weight = 0; weight < WEIGHTS && parts > 1; weight++) {
        for (int i = first[weight]; i != NO_EDGE; i = next[i]) {
            int a = find_leader(leaders, graph->edges[i].ends[0] - graph->vertices);
            int b = find_leader(leaders, graph->edges[i].ends[1] - graph->vertices);

            if (a != b) {
                leaders[a] = b;
                total += weight;
                parts--;
            }
        }
    }
    free(first);
    free(next);
    free(leaders);
    return total;
}

int main(int argc, char **argv)
{
    int vertices = input_size(argc, argv, 2500, 22000), weight;
    struct graph graph;

    graph_generate(&graph, vertices, EDGES_PER_VERTEX * vertices, 1987);
    prim(&graph);
    weight = tree_weight(&graph);
    VERIFY(weight == kruskal_weight(&graph));
    printf("ft: %d vertices, %d edges, tree of weight %d\n", vertices, graph.edge_count, weight);
    graph_free(&graph);
    return 0;
}

/* Fredman and Tarjan's Fibonacci heap. Its nodes are embedded in the caller's items. */
#ifndef FT_HEAP_H
#define FT_HEAP_H

#include <stdbool.h>

struct heap_node {
    struct heap_node *parent, *child;
    struct heap_node *left, *right; /* The ring of its siblings. */
    int key, degree;
    bool lost_child;
};

/* Empty when zeroed. */
struct heap {
    struct heap_node *minimum; /* In the ring of the roots. */
};

void heap_insert(struct heap *heap, struct heap_node *node, int key);
void heap_decrease_key(struct heap *heap, struct heap_node *node, int key);

/* Returns NULL if the heap is empty. */
struct heap_node *heap_take_minimum(struct heap *heap);

#endif

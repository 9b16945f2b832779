#include "heap.h"

#include <stddef.h>

/* A tree of degree d has at least Fibonacci(d + 2) nodes, so this serves five million. */
#define DEGREES 32

static void ring_add(struct heap_node **ring, struct heap_node *node)
{
    if (!*ring) {
        *ring = node->left = node->right = node;
        return;
    }
    node->left = *ring;
    node->right = (*ring)->right;
    node->left->right = node->right->left = node;
}

static struct heap_node *ring_remove(struct heap_node **ring, struct heap_node *node)
{
    node->left->right = node->right;
    node->right->left = node->left;
    if (*ring == node)
        *ring = node->right == node ? NULL : node->right;
    return node;
}

static void add_root(struct heap *heap, struct heap_node *node)
{
    node->parent = NULL;
    node->lost_child = false;
    ring_add(&heap->minimum, node);
    if (node->key < heap->minimum->key)
        heap->minimum = node;
}

/* Makes one tree of two, and returns its root. */
static struct heap_node *link_trees(struct heap_node *a, struct heap_node *b)
{
    struct heap_node *parent = b->key < a->key ? b : a, *child = parent == a ? b : a;

    ring_add(&parent->child, child);
    parent->degree++;
    child->parent = parent;
    return parent;
}

/* Links the roots until no two have the same degree. */
static void consolidate(struct heap *heap)
{
    struct heap_node *by_degree[DEGREES];
    int degrees = 0;

    while (heap->minimum) {
        struct heap_node *tree = ring_remove(&heap->minimum, heap->minimum);

        while (tree->degree < degrees && by_degree[tree->degree]) {
            struct heap_node *twin = by_degree[tree->degree];

            by_degree[tree->degree] = NULL;
            tree = link_trees(tree, twin);
        }
        while (degrees <= tree->degree)
            by_degree[degrees++] = NULL;
        by_degree[tree->degree] = tree;
    }
    for (int degree = 0; degree < degrees; degree++) {
        if (by_degree[degree])
            add_root(heap, by_degree[degree]);
    }
}

/* Makes a node a root, and its parent too if that has now lost two children. */
static void cut(struct heap *heap, struct heap_node *node)
{
    struct heap_node *parent = node->parent;

    parent->degree--;
    add_root(heap, ring_remove(&parent->child, node));
    if (parent->lost_child)
        cut(heap, parent);
    else if (parent->parent)
        parent->lost_child = true;
}

void heap_insert(struct heap *heap, struct heap_node *node, int key)
{
    node->child = NULL;
    node->degree = 0;
    node->key = key;
    add_root(heap, node);
}

void heap_decrease_key(struct heap *heap, struct heap_node *node, int key)
{
    node->key = key;
    if (node->parent && key < node->parent->key)
        cut(heap, node);
    else if (key < heap->minimum->key)
        heap->minimum = node;
}

struct heap_node *heap_take_minimum(struct heap *heap)
{
    struct heap_node *minimum = heap->minimum;

    if (!minimum)
        return NULL;
    ring_remove(&heap->minimum, minimum);
    while (minimum->child)
        add_root(heap, ring_remove(&minimum->child, minimum->child));
    consolidate(heap);
    return minimum;
}

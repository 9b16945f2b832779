/* A complete binary tree of numbers. */
#ifndef TREEADD_TREE_H
#define TREEADD_TREE_H

#include <stdint.h>

struct tree {
    uint32_t value;
    struct tree *left, *right;
};

/* A node with the value v has children with 2v and 2v + 1. */
struct tree *tree_build(int levels, uint32_t value);
uint32_t tree_add(const struct tree *tree);
void tree_free(struct tree *tree);

#endif

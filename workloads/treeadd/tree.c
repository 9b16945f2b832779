#include "tree.h"

#include "../common/resources.h"

struct tree *tree_build(int levels, uint32_t value)
{
    struct tree *tree;

    if (levels == 0)
        return NULL;
    tree = allocate(sizeof *tree);
    tree->value = value;
    tree->left = tree_build(levels - 1, 2 * value);
    tree->right = tree_build(levels - 1, 2 * value + 1);
    return tree;
}

uint32_t tree_add(const struct tree *tree)
{
    if (!tree)
        return 0;
    return tree_add(tree->left) + tree_add(tree->right) + tree->value;
}

void tree_free(struct tree *tree)
{
    if (!tree)
        return;
    tree_free(tree->left);
    tree_free(tree->right);
    free(tree);
}

/*
 * treeadd: builds a balanced binary tree and adds up its values recursively, many times over.
 *
 * Verified by Gauss's formula: the nodes hold the numbers from 1 to n.
 */
#include "../common/harness.h"
#include "tree.h"

int main(int argc, char **argv)
{
    int levels = input_size(argc, argv, 12, 15);
    int passes = input_size(argc, argv, 60, 75);
    uint32_t nodes = (1u << levels) - 1, sum = 0;
    struct tree *tree = tree_build(levels, 1);

    for (int pass = 0; pass < passes; pass++) {
        sum = tree_add(tree);
        VERIFY(sum == nodes * (nodes + 1) / 2);
    }
    tree_free(tree);
    printf("treeadd: %u nodes, %d passes, sum %u\n", nodes, passes, sum);
    return 0;
}

/*
 * bisort: sorts numbers upwards and then downwards by Bilardi and Nicolau's adaptive bitonic sort.
 * The sequence is the in-order walk of a complete binary tree followed by one spare value, so that
 * a merge exchanges whole subtrees by their pointers.
 *
 * Verified by walking the tree: the values are in strict order, and a sum of their hashes,
 * which does not depend on the order, is that of the input.
 */
#include <stdbool.h>

#include "../common/resources.h"

enum direction { UP, DOWN };

struct node {
    uint32_t value;
    struct node *left, *right;
};

struct walk {
    enum direction direction;
    uint32_t count, last, inversions, hash_sum;
};

/* The values are distinct, as the merge requires: the generator repeats none in its period. */
static struct node *build_tree(int levels, uint32_t *seed)
{
    struct node *node;

    if (levels == 0)
        return NULL;
    node = allocate(sizeof *node);
    node->value = random_next(seed);
    node->left = build_tree(levels - 1, seed);
    node->right = build_tree(levels - 1, seed);
    return node;
}

static void free_tree(struct node *node)
{
    if (!node)
        return;
    free_tree(node->left);
    free_tree(node->right);
    free(node);
}

static bool out_of_order(uint32_t first, uint32_t second, enum direction direction)
{
    return (first > second) == (direction == UP);
}

static void swap_values(uint32_t *a, uint32_t *b)
{
    uint32_t value = *a;

    *a = *b;
    *b = value;
}

static void swap_trees(struct node **a, struct node **b)
{
    struct node *tree = *a;

    *a = *b;
    *b = tree;
}

/* Sorts a bitonic sequence. Returns the new spare value. */
static uint32_t merge(struct node *root, uint32_t spare, enum direction direction)
{
    bool exchange_ends = out_of_order(root->value, spare, direction);
    struct node *low = root->left, *high = root->right;

    if (exchange_ends)
        swap_values(&root->value, &spare);
    if (!low)
        return spare;

    /* The halves exchange either their ends or their starts: search for how much of them. */
    while (low) {
        bool exchange = out_of_order(low->value, high->value, direction);

        if (exchange) {
            swap_values(&low->value, &high->value);
            if (exchange_ends)
                swap_trees(&low->right, &high->right);
            else
                swap_trees(&low->left, &high->left);
        }
        low = exchange == exchange_ends ? low->left : low->right;
        high = exchange == exchange_ends ? high->left : high->right;
    }
    root->value = merge(root->left, root->value, direction);
    return merge(root->right, spare, direction);
}

/* Sorts any sequence. Returns the new spare value. */
static uint32_t sort(struct node *root, uint32_t spare, enum direction direction)
{
    if (root->left) {
        root->value = sort(root->left, root->value, direction);
        spare = sort(root->right, spare, direction == UP ? DOWN : UP);
    }
    return merge(root, spare, direction);
}

static void visit(struct walk *walk, uint32_t value)
{
    if (walk->count++ > 0 && out_of_order(walk->last, value, walk->direction))
        walk->inversions++;
    walk->last = value;
    walk->hash_sum += value * (value >> 15 | 1);
}

static void visit_tree(struct walk *walk, const struct node *node)
{
    if (!node)
        return;
    visit_tree(walk, node->left);
    visit(walk, node->value);
    visit_tree(walk, node->right);
}

static struct walk walk_sequence(const struct node *root, uint32_t spare, enum direction direction)
{
    struct walk walk = {.direction = direction};

    visit_tree(&walk, root);
    visit(&walk, spare);
    return walk;
}

int main(int argc, char **argv)
{
    uint32_t seed = 1989;
    struct node *root = build_tree(input_size(argc, argv, 12, 15), &seed);
    uint32_t spare = random_next(&seed);
    struct walk input = walk_sequence(root, spare, UP);

    for (enum direction direction = UP; direction <= DOWN; direction++) {
        struct walk output;

        spare = sort(root, spare, direction);
        output = walk_sequence(root, spare, direction);
        VERIFY(output.inversions == 0);
        VERIFY(output.count == input.count && output.hash_sum == input.hash_sum);
        printf("bisort: %u values %s, median %u, last %u\n", output.count,
               direction == UP ? "upwards" : "downwards", root->value, spare);
    }
    free_tree(root);
    return 0;
}

#include "quadtree.h"

#include <stdbool.h>

#include "../common/resources.h"

/* A quadrant's number has one bit for each axis. */
enum { EAST_HALF = 1, SOUTH_HALF = 2, QUADRANTS = 4 };
enum side { NORTH, EAST, SOUTH, WEST };

struct quadtree {
    struct quadtree *parent, *child[QUADRANTS];
    unsigned char colour, quadrant;
};

struct picture {
    shape_function *colour_of;
    const void *shape;
};

static enum side opposite(enum side side)
{
    return (side + 2) % 4;
}

/* The quadrant's mirror image across a side. */
static int reflect(int quadrant, enum side side)
{
    return quadrant ^ (side == EAST || side == WEST ? EAST_HALF : SOUTH_HALF);
}

static bool touches(int quadrant, enum side side)
{
    switch (side) {
    case NORTH:
        return !(quadrant & SOUTH_HALF);
    case EAST:
        return quadrant & EAST_HALF;
    case SOUTH:
        return quadrant & SOUTH_HALF;
    default:
        return !(quadrant & EAST_HALF);
    }
}

static struct quadtree *build(const struct picture *picture, int x, int y, int size)
{
    struct quadtree *node = allocate(sizeof *node);
    int half = size / 2;

    node->parent = NULL;
    node->colour = picture->colour_of(picture->shape, x, y, size);
    if (node->colour != GREY)
        return node;
    for (int q = 0; q < QUADRANTS; q++) {
        node->child[q] =
            build(picture, q & EAST_HALF ? x + half : x, q & SOUTH_HALF ? y + half : y, half);
        node->child[q]->parent = node;
        node->child[q]->quadrant = q;
    }
    return node;
}

struct quadtree *quadtree_build(shape_function *colour_of, const void *shape, int size)
{
    return build(&(struct picture){colour_of, shape}, 0, 0, size);
}

void quadtree_free(struct quadtree *tree)
{
    if (tree->colour == GREY) {
        for (int q = 0; q < QUADRANTS; q++)
            quadtree_free(tree->child[q]);
    }
    free(tree);
}

int quadtree_count_leaves(const struct quadtree *tree)
{
    int leaves = 0;

    if (tree->colour != GREY)
        return 1;
    for (int q = 0; q < QUADRANTS; q++)
        leaves += quadtree_count_leaves(tree->child[q]);
    return leaves;
}

/* The smallest node beyond `side` that is at least as large as `node`; NULL at the border. */
static const struct quadtree *neighbour(const struct quadtree *node, enum side side)
{
    const struct quadtree *above = node->parent;

    if (above && touches(node->quadrant, side))
        above = neighbour(above, side);
    if (above && above->colour == GREY)
        return above->child[reflect(node->quadrant, side)];
    return above;
}

/* How many of the pixels along a node's side are white. */
static int white_along(const struct quadtree *node, enum side side, int size)
{
    int length = 0;

    if (node->colour != GREY)
        return node->colour == WHITE ? size : 0;
    for (int q = 0; q < QUADRANTS; q++) {
        if (touches(q, side))
            length += white_along(node->child[q], side, size / 2);
    }
    return length;
}

int quadtree_perimeter(const struct quadtree *tree, int size)
{
    int length = 0;

    if (tree->colour == GREY) {
        for (int q = 0; q < QUADRANTS; q++)
            length += quadtree_perimeter(tree->child[q], size / 2);
    } else if (tree->colour == BLACK) {
        for (enum side side = NORTH; side <= WEST; side++) {
            const struct quadtree *beyond = neighbour(tree, side);

            length += beyond ? white_along(beyond, opposite(side), size) : size;
        }
    }
    return length;
}

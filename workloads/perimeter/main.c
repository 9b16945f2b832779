/*
 * perimeter: draws rings into region quadtrees and measures their perimeters by Samet's algorithm,
 * which finds each black square's neighbours by climbing and descending the tree.
 *
 * Verified by geometry: a disc of pixels has the perimeter of its bounding box, and a ring that
 * of its two discs.
 */
#include "../common/harness.h"
#include "quadtree.h"

#define RINGS 3

/* The pixels further from (x, y) than `inner`, and no further than `outer`. */
struct ring {
    int x, y, inner, outer;
};

/* The least and the greatest distance from `centre` to the `size` pixels from `start` on. */
static int nearest(int centre, int start, int size)
{
    int end = start + size - 1;

    return centre < start ? start - centre : centre > end ? centre - end : 0;
}

static int furthest(int centre, int start, int size)
{
    int to_start = abs(centre - start), to_end = abs(centre - (start + size - 1));

    return to_start > to_end ? to_start : to_end;
}

static int square(int value)
{
    return value * value;
}

static enum colour ring_colour(const void *shape, int x, int y, int size)
{
    const struct ring *ring = shape;
    int least = square(nearest(ring->x, x, size)) + square(nearest(ring->y, y, size));
    int most = square(furthest(ring->x, x, size)) + square(furthest(ring->y, y, size));

    if (most <= square(ring->inner) || least > square(ring->outer))
        return WHITE;
    if (least > square(ring->inner) && most <= square(ring->outer))
        return BLACK;
    return GREY;
}

static int disc_perimeter(int radius)
{
    return 4 * (2 * radius + 1);
}

int main(int argc, char **argv)
{
    int size = input_size(argc, argv, 256, 2048);
    uint32_t seed = 1981;

    for (int i = 0; i < RINGS; i++) {
        struct ring ring = {.outer = size * 7 / 16};
        struct quadtree *tree;
        int perimeter;

        ring.inner = size / 4 + random_below(&seed, size / 8);
        ring.x = ring.outer + random_below(&seed, size - 2 * ring.outer);
        ring.y = ring.outer + random_below(&seed, size - 2 * ring.outer);
        tree = quadtree_build(ring_colour, &ring, size);
        perimeter = quadtree_perimeter(tree, size);
        VERIFY(perimeter == disc_perimeter(ring.outer) + disc_perimeter(ring.inner));
        printf("perimeter: %d by %d pixels, %d leaves, perimeter %d\n", size, size,
               quadtree_count_leaves(tree), perimeter);
        quadtree_free(tree);
    }
    return 0;
}

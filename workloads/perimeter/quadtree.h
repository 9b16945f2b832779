/* A black-and-white square image as a region quadtree. */
#ifndef PERIMETER_QUADTREE_H
#define PERIMETER_QUADTREE_H

enum colour { WHITE, BLACK, GREY };

/* The colour of the square of `size` pixels a side whose north-west pixel is (x, y). */
typedef enum colour shape_function(const void *shape, int x, int y, int size);

struct quadtree;

/* `size` is a power of two. A single pixel must not be GREY. */
struct quadtree *quadtree_build(shape_function *colour_of, const void *shape, int size);
void quadtree_free(struct quadtree *tree);

int quadtree_count_leaves(const struct quadtree *tree);

/* The number of pixel sides that part black from white, or from the outside of the image. */
int quadtree_perimeter(const struct quadtree *tree, int size);

#endif

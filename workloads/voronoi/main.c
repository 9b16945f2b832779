/*
 * voronoi: computes the Voronoi diagram of random points as the dual of their Delaunay
 * triangulation, by Guibas and Stolfi's divide and conquer, and writes its vertices to a file.
 *
 * Verified in integer arithmetic: every inner face is a triangle, their number is the one that
 * Euler's formula gives, and the angles that face an inner edge add up to at most 180 degrees.
 */
#include "../common/files.h"
#include "delaunay.h"

/* The dot and cross products of an angle's arms: its cosine and sine, but for a factor. */
struct angle {
    int64_t cosine, sine;
};

/* One point in each of `count` vertical strips, so that they are distinct and sorted. */
static struct point *generate_points(int count)
{
    struct point *points = allocate(count * sizeof *points);
    int strip = COORDINATE_LIMIT / count;
    uint32_t seed = 1985;

    for (int i = 0; i < count; i++) {
        points[i].x = i * strip + random_below(&seed, strip);
        points[i].y = random_below(&seed, COORDINATE_LIMIT);
    }
    return points;
}

/* Lists one direction of every edge, breadth first. Returns their number. */
static int list_edges(struct edge *start, struct edge **edges, int capacity)
{
    int count = 0;

    edges[count++] = start;
    start->visited = true;
    for (int i = 0; i < count; i++) {
        struct edge *neighbours[] = {edges[i]->onext, rprev(edges[i])};

        for (size_t j = 0; j < COUNT_OF(neighbours); j++) {
            if (!neighbours[j]->visited && !sym(neighbours[j])->visited) {
                VERIFY(count < capacity);
                neighbours[j]->visited = true;
                edges[count++] = neighbours[j];
            }
        }
    }
    return count;
}

/* The angle that faces an edge in its left face. Its sine is positive only inside the hull. */
static struct angle facing_angle(struct edge *edge)
{
    const struct point *apex = destination(lnext(edge));
    int x = apex->x, y = apex->y;
    int ax = (int)edge->origin->x - x, ay = (int)edge->origin->y - y;
    int bx = (int)destination(edge)->x - x, by = (int)destination(edge)->y - y;

    return (struct angle){ax * bx + ay * by, ax * by - ay * bx};
}

static struct point circumcentre(const struct point *a, const struct point *b,
                                 const struct point *c)
{
    double bx = b->x - a->x, by = b->y - a->y, cx = c->x - a->x, cy = c->y - a->y;
    double b_norm = bx * bx + by * by, c_norm = cx * cx + cy * cy;
    double scale = 0.5 / (bx * cy - by * cx);

    return (struct point){a->x + (cy * b_norm - by * c_norm) * scale,
                          a->y + (bx * c_norm - cx * b_norm) * scale};
}

/* Writes the vertex of the left triangle if the edge leaves its first point, so only once. */
static int write_vertex(FILE *file, struct edge *edge, uint32_t *sum)
{
    const struct point *b = destination(edge), *c = destination(lnext(edge));
    struct point vertex;

    VERIFY(lnext(lnext(lnext(edge))) == edge);
    if (b < edge->origin || c < edge->origin)
        return 0;
    vertex = circumcentre(edge->origin, b, c);
    fwrite(&vertex, sizeof(vertex), 1, file);
    *sum = checksum(*sum, &vertex, sizeof(vertex));
    return 1;
}

int main(int argc, char **argv)
{
    int count = input_size(argc, argv, 128, 1000), vertices = 0, rays = 0;
    struct point *points = generate_points(count);
    struct edge **edges = allocate(3 * count * sizeof *edges);
    int edge_count = list_edges(triangulate(points, count).left, edges, 3 * count);
    FILE *file = create_file("vertices.bin");
    uint32_t sum = CHECKSUM_START;

    for (int i = 0; i < edge_count; i++) {
        struct angle left = facing_angle(edges[i]), right = facing_angle(sym(edges[i]));

        if (left.sine > 0)
            vertices += write_vertex(file, edges[i], &sum);
        if (right.sine > 0)
            vertices += write_vertex(file, sym(edges[i]), &sum);
        if (left.sine > 0 && right.sine > 0)
            VERIFY(left.sine * right.cosine + left.cosine * right.sine >= 0);
        else
            rays++; /* The dual of an edge of the hull. */
    }
    must_close(file);
    VERIFY(edge_count == 3 * count - 3 - rays && vertices == 2 * count - 2 - rays);
    printf("voronoi: %d points, %d vertices, %d edges, %d unbounded, checksum %08x\n", count,
           vertices, edge_count, rays, sum);
    for (int i = 0; i < edge_count; i++)
        edge_delete(edges[i]);
    free(edges);
    free(points);
    return 0;
}

/*
 * tsp: finds a short round trip through random cities in the unit square: it divides them with a
 * 2-d tree, solves the small parts by the closest-point heuristic and merges their tours.
 *
 * Verified by walking the tour: it has every city once, its legs add up to the length that the
 * solver kept, and that is under twice the optimum that the Beardwood-Halton-Hammersley theorem
 * predicts.
 */
#include <math.h>
#include <stdbool.h>

#include "../common/resources.h"
#include "tour.h"

#define DIRECT_CITIES 15
#define BHH_CONSTANT  0.7124

struct range {
    double low, high;
};

static double uniform(uint32_t *seed, double low, double high)
{
    return low + (high - low) * (random_next(seed) * 0x1p-32);
}

/* The root lies near the middle of `split`; the levels split along x and y in turn. */
static struct city *build_tree(int count, struct range split, struct range other, bool along_x,
                               uint32_t *seed)
{
    struct city *city;
    double cut, offset;

    if (count == 0)
        return NULL;
    cut = split.low + (split.high - split.low) * uniform(seed, 0.4, 0.6);
    offset = uniform(seed, other.low, other.high);
    city = allocate(sizeof *city);
    *city = (struct city){.x = along_x ? cut : offset, .y = along_x ? offset : cut};
    city->left = build_tree(count / 2, other, (struct range){split.low, cut}, !along_x, seed);
    city->right = build_tree(count / 2, other, (struct range){cut, split.high}, !along_x, seed);
    return city;
}

static void verify_tour(const struct city *start, int count, double length)
{
    const struct city *city = start;
    double walked = 0;

    for (int stop = 1; stop <= count; stop++) {
        VERIFY(city->next->previous == city);
        walked += city_distance(city, city->next);
        city = city->next;
        VERIFY((city == start) == (stop == count));
    }
    VERIFY(fabs(walked - length) < 1e-9);
    VERIFY(length < 2 * BHH_CONSTANT * sqrt(count));
}

static void free_tour(struct city *city)
{
    city->previous->next = NULL;
    for (struct city *next; city; city = next) {
        next = city->next;
        free(city);
    }
}

int main(int argc, char **argv)
{
    int count = input_size(argc, argv, 255, 2047);
    struct range unit = {0, 1};
    uint32_t seed = 1977;
    struct city *tree = build_tree(count, unit, unit, true, &seed);
    double length = tour_solve(tree, count, DIRECT_CITIES);

    verify_tour(tree, count, length);
    free_tour(tree);
    printf("tsp: %d cities, tour of length %.6f\n", count, length);
    return 0;
}

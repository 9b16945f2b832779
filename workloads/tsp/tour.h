/* Karp's partitioning heuristic for the travelling salesman in the plane. */
#ifndef TSP_TOUR_H
#define TSP_TOUR_H

/* A city is both a node of a 2-d tree and a stop of a circular tour. */
struct city {
    double x, y;
    struct city *left, *right;
    struct city *next, *previous;
};

double city_distance(const struct city *a, const struct city *b);

/*
 * Links a complete tree of `count` cities into one tour, and returns the tour's length.
 * Subtrees of up to `direct` cities (at least 3) are not divided further.
 */
double tour_solve(struct city *tree, int count, int direct);

#endif

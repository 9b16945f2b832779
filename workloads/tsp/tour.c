#include "tour.h"

#include <math.h>
#include <stddef.h>

/* One way to open a tour: drop the leg from `from` to the city after it. */
struct opening {
    struct city *from, *to;
    double length;
};

static double squared_distance(const struct city *a, const struct city *b)
{
    double dx = a->x - b->x, dy = a->y - b->y;

    return dx * dx + dy * dy;
}

double city_distance(const struct city *a, const struct city *b)
{
    return sqrt(squared_distance(a, b));
}

static void join(struct city *from, struct city *to)
{
    from->next = to;
    to->previous = from;
}

static void reverse(struct city *tour)
{
    struct city *city = tour;

    do {
        struct city *next = city->next;

        city->next = city->previous;
        city->previous = next;
        city = next;
    } while (city != tour);
}

static struct city *closest(struct city *tour, const struct city *outsider)
{
    struct city *best = tour;
    double least = squared_distance(tour, outsider);

    for (struct city *city = tour->next; city != tour; city = city->next) {
        double distance = squared_distance(city, outsider);

        if (distance < least) {
            least = distance;
            best = city;
        }
    }
    return best;
}

/* Of the two legs at the tour's closest city, the one where `outsider` costs the least detour. */
static struct opening open_towards(struct city *tour, const struct city *outsider)
{
    struct city *near = closest(tour, outsider);
    struct opening before = {near->previous, near, city_distance(near->previous, near)};
    struct opening after = {near, near->next, city_distance(near, near->next)};

    if (city_distance(before.from, outsider) - before.length <
        city_distance(after.to, outsider) - after.length)
        return before;
    return after;
}

/* The closest-point heuristic: adds a subtree's cities one by one. Returns the added length. */
static double insert_all(struct city *tour, struct city *tree)
{
    struct opening gap;
    double added;

    if (!tree)
        return 0;
    gap = open_towards(tour, tree);
    join(gap.from, tree);
    join(tree, gap.to);
    added = city_distance(gap.from, tree) + city_distance(tree, gap.to) - gap.length;
    added += insert_all(tour, tree->left);
    return added + insert_all(tour, tree->right);
}

/* Joins the tours of two subtrees through the city between them. Returns the added length. */
static double merge(struct city *middle)
{
    struct opening a = open_towards(middle->left, middle);
    struct opening b = open_towards(middle->right, middle);
    struct city *a_ends[2] = {a.from, a.to}, *b_ends[2] = {b.to, b.from};
    double least = HUGE_VAL;
    int best_a = 0, best_b = 0;

    /* One end of each opened tour goes to the middle, and the other two ends meet. */
    for (int i = 0; i < 2; i++) {
        for (int j = 0; j < 2; j++) {
            double length = city_distance(a_ends[i], middle) + city_distance(middle, b_ends[j]) +
                            city_distance(b_ends[!j], a_ends[!i]);

            if (length < least) {
                least = length;
                best_a = i;
                best_b = j;
            }
        }
    }
    if (best_a)
        reverse(a.from);
    if (best_b)
        reverse(b.from);
    join(a_ends[best_a], middle);
    join(middle, b_ends[best_b]);
    join(b_ends[!best_b], a_ends[!best_a]);
    return least - a.length - b.length;
}

double tour_solve(struct city *tree, int count, int direct)
{
    double length;

    if (count <= direct) {
        join(tree, tree);
        length = insert_all(tree, tree->left);
        return length + insert_all(tree, tree->right);
    }
    length = tour_solve(tree->left, count / 2, direct);
    length += tour_solve(tree->right, count / 2, direct);
    return length + merge(tree);
}

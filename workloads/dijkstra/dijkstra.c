/*
 * dijkstra: finds shortest routes in a directed network by Dijkstra's algorithm, with a sorted
 * linked list as its queue, and writes each route to a file.
 *
 * Verified by each search's certificate: no link shortens any distance, and every router but
 * the source is reached by a link from its predecessor that accounts for its distance exactly.
 */
#include <limits.h>
#include <stdbool.h>

#include "../common/files.h"

#define LINKS_PER_ROUTER 4
#define MAX_COST         100
#define UNREACHED        INT_MAX
#define NO_ROUTER        (-1)

struct link {
    struct link *next;
    int to, cost;
};

struct router {
    struct link *links;
    int distance, previous;
};

struct network {
    struct router *routers;
    int size;
};

struct queue_item {
    struct queue_item *next;
    int router, distance;
};

/* Each router's first link joins a ring, so that every router can reach every other. */
static void write_network(FILE *file, int size, uint32_t *seed)
{
    fprintf(file, "%d\n", size);
    for (int from = 0; from < size; from++) {
        for (int i = 0; i < LINKS_PER_ROUTER; i++) {
            int to = i == 0 ? (from + 1) % size : (int)random_below(seed, size);

            fprintf(file, "%d %d %u\n", from, to, 1 + random_below(seed, MAX_COST));
        }
    }
}

static void read_network(FILE *file, struct network *network)
{
    int from, to, cost;

    VERIFY(fscanf(file, "%d", &network->size) == 1);
    network->routers = allocate_zeroed(network->size, sizeof(struct router));
    while (fscanf(file, "%d %d %d", &from, &to, &cost) == 3) {
        struct link *link = allocate(sizeof *link);

        VERIFY(from >= 0 && from < network->size && to >= 0 && to < network->size && cost > 0);
        *link = (struct link){network->routers[from].links, to, cost};
        network->routers[from].links = link;
    }
}

static void free_network(struct network *network)
{
    for (int i = 0; i < network->size; i++) {
        for (struct link *link = network->routers[i].links, *next; link; link = next) {
            next = link->next;
            free(link);
        }
    }
    free(network->routers);
}

static void enqueue(struct queue_item **queue, int router, int distance)
{
    struct queue_item *item = allocate(sizeof *item);

    while (*queue && (*queue)->distance <= distance)
        queue = &(*queue)->next;
    *item = (struct queue_item){*queue, router, distance};
    *queue = item;
}

static bool dequeue(struct queue_item **queue, int *router, int *distance)
{
    struct queue_item *item = *queue;

    if (!item)
        return false;
    *router = item->router;
    *distance = item->distance;
    *queue = item->next;
    free(item);
    return true;
}

static void search(struct network *network, int source)
{
    struct router *routers = network->routers;
    struct queue_item *queue = NULL;
    int from, distance;

    for (int i = 0; i < network->size; i++) {
        routers[i].distance = UNREACHED;
        routers[i].previous = NO_ROUTER;
    }
    routers[source].distance = 0;
    enqueue(&queue, source, 0);
    while (dequeue(&queue, &from, &distance)) {
        if (distance > routers[from].distance)
            continue; /* A shorter route was found after this one was queued. */
        for (const struct link *link = routers[from].links; link; link = link->next) {
            struct router *target = &routers[link->to];

            if (distance + link->cost < target->distance) {
                target->distance = distance + link->cost;
                target->previous = from;
                enqueue(&queue, link->to, target->distance);
            }
        }
    }
}

static bool reached_exactly(const struct network *network, int router)
{
    const struct router *target = &network->routers[router];
    const struct router *previous = &network->routers[target->previous];

    for (const struct link *link = previous->links; link; link = link->next) {
        if (link->to == router && previous->distance + link->cost == target->distance)
            return true;
    }
    return false;
}

static void verify_search(const struct network *network, int source)
{
    const struct router *routers = network->routers;

    VERIFY(routers[source].distance == 0);
    for (int i = 0; i < network->size; i++) {
        VERIFY(i == source || (routers[i].previous != NO_ROUTER && reached_exactly(network, i)));
        for (const struct link *link = routers[i].links; link; link = link->next)
            VERIFY(routers[link->to].distance <= routers[i].distance + link->cost);
    }
}

/* Prints the route to `router` from its start, and returns its number of hops. */
static int print_route(FILE *file, const struct network *network, int router)
{
    int previous = network->routers[router].previous;
    int hops = previous == NO_ROUTER ? 0 : 1 + print_route(file, network, previous);

    fprintf(file, " %d", router);
    return hops;
}

int main(int argc, char **argv)
{
    int searches = input_size(argc, argv, 30, 130);
    int total_cost = 0, total_hops = 0;
    uint32_t seed = 1959;
    struct network network;
    FILE *input = create_file("network.txt"), *routes = create_file("shortest.txt");

    write_network(input, input_size(argc, argv, 100, 250), &seed);
    rewind(input);
    read_network(input, &network);
    must_close(input);
    for (int source = 0; source < searches; source++) {
        int target = random_below(&seed, network.size);

        search(&network, source);
        verify_search(&network, source);
        fprintf(routes, "cost %d:", network.routers[target].distance);
        total_hops += print_route(routes, &network, target);
        total_cost += network.routers[target].distance;
        fputc('\n', routes);
    }
    must_close(routes);
    printf("dijkstra: %d routes among %d routers, %d hops, cost %d\n", searches, network.size,
           total_hops, total_cost);
    free_network(&network);
    return 0;
}

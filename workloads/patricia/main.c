/*
 * patricia: loads a routing table into a PATRICIA trie, forwards a trace of packets by
 * longest-prefix match, and withdraws every route again.
 *
 * Verified against a linear search of the table for a sample of the packets; the trie must also
 * have fewer than two nodes a route, and end up empty.
 */
#include <arpa/inet.h>

#include "../common/files.h"
#include "trie.h"

#define HOPS    16
#define SAMPLES 64

static void print_address(FILE *file, uint32_t address)
{
    fputs(inet_ntoa((struct in_addr){htonl(address)}), file);
}

static uint32_t parse_address(const char *text)
{
    struct in_addr address;

    VERIFY(inet_aton(text, &address));
    return ntohl(address.s_addr);
}

static uint32_t address_within(const struct route *route, uint32_t *seed)
{
    return route->prefix | (random_next(seed) & ~netmask(route->length));
}

/* As in real tables, many routes are subnets of others, and most packets have a route. */
static void write_inputs(FILE *table, FILE *trace, int route_count, int packets)
{
    struct route *routes = allocate(route_count * sizeof *routes);
    uint32_t seed = 1968;

    for (int i = 0; i < route_count; i++) {
        struct route parent = {.length = 0};
        uint32_t address;
        int length;

        if (i > 0 && random_below(&seed, 2))
            parent = routes[random_below(&seed, i)];
        address = address_within(&parent, &seed);
        length = parent.length ? parent.length + 1 + random_below(&seed, 6)
                               : 8 + random_below(&seed, 13);
        if (length > ADDRESS_BITS)
            length = ADDRESS_BITS;
        routes[i] = (struct route){address & netmask(length), length, 1 + i % HOPS};
        print_address(table, routes[i].prefix);
        fprintf(table, "/%d via %d\n", length, routes[i].hop);
    }
    for (int i = 0; i < packets; i++) {
        const struct route *route = &routes[random_below(&seed, route_count)];

        print_address(trace, i % 8 ? address_within(route, &seed) : random_next(&seed));
        fputc('\n', trace);
    }
    rewind(table);
    rewind(trace);
    free(routes);
}

static struct route *read_table(FILE *file, int count)
{
    struct route *routes = allocate(count * sizeof *routes);
    char prefix[INET_ADDRSTRLEN];

    for (struct route *route = routes; route < routes + count; route++) {
        VERIFY(fscanf(file, " %15[0-9.]/%d via %d", prefix, &route->length, &route->hop) == 3);
        route->prefix = parse_address(prefix);
    }
    return routes;
}

static int search_table(const struct route *routes, int count, uint32_t address)
{
    struct route best = {.length = 0, .hop = NO_HOP};

    for (const struct route *route = routes; route < routes + count; route++) {
        if ((address & netmask(route->length)) == route->prefix && route->length >= best.length)
            best = *route;
    }
    return best.hop;
}

int main(int argc, char **argv)
{
    int route_count = input_size(argc, argv, 150, 1500);
    int packets = input_size(argc, argv, 768, 7680);
    int sample_interval = packets / SAMPLES, nodes;
    int forwarded[1 + HOPS] = {0};
    char line[INET_ADDRSTRLEN + 1];
    struct trie *trie = NULL;
    struct route *routes;
    FILE *table = create_file("table.txt"), *trace = create_file("packets.txt");

    write_inputs(table, trace, route_count, packets);
    routes = read_table(table, route_count);
    must_close(table);
    for (int i = 0; i < route_count; i++)
        trie = trie_insert(trie, &routes[i]);
    nodes = trie_count_nodes(trie);
    VERIFY(nodes < 2 * route_count);

    for (int i = 0; fgets(line, sizeof(line), trace); i++) {
        uint32_t address = parse_address(line);
        int hop = trie_lookup(trie, address);

        if (i % sample_interval == 0)
            VERIFY(hop == search_table(routes, route_count, address));
        forwarded[hop]++;
    }
    must_close(trace);

    for (int i = 0; i < route_count; i++)
        trie = trie_remove(trie, &routes[i]);
    VERIFY(trie == NULL);
    free(routes);
    printf("patricia: %d routes in %d nodes, %d packets, %d dropped, checksum %08x\n", route_count,
           nodes, packets, forwarded[NO_HOP],
           checksum(CHECKSUM_START, forwarded, sizeof(forwarded)));
    return 0;
}

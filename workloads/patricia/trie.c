#include "trie.h"

#include <stdbool.h>

#include "../common/resources.h"

/* A node whose hop is NO_HOP exists only to branch, and has both children. */
struct trie {
    struct route route;
    struct trie *child[2]; /* By the bit that follows the prefix. */
};

static int bit_at(uint32_t address, int position)
{
    return (address >> (ADDRESS_BITS - 1 - position)) & 1;
}

static bool covers(const struct trie *node, uint32_t address)
{
    return (address & netmask(node->route.length)) == node->route.prefix;
}

static int shared_length(const struct route *a, const struct route *b)
{
    int limit = a->length < b->length ? a->length : b->length;
    int length = 0;

    if (((a->prefix ^ b->prefix) & netmask(limit)) == 0)
        return limit;
    while (bit_at(a->prefix ^ b->prefix, length) == 0)
        length++;
    return length;
}

static struct trie *new_node(uint32_t prefix, int length, int hop)
{
    struct trie *node = allocate(sizeof *node);

    *node = (struct trie){.route = {prefix & netmask(length), length, hop}};
    return node;
}

struct trie *trie_insert(struct trie *trie, const struct route *route)
{
    int shared;

    if (!trie)
        return new_node(route->prefix, route->length, route->hop);
    shared = shared_length(&trie->route, route);
    if (shared < trie->route.length) {
        struct trie *fork = new_node(route->prefix, shared, NO_HOP);

        fork->child[bit_at(trie->route.prefix, shared)] = trie;
        trie = fork;
    }
    if (shared == route->length) {
        trie->route.hop = route->hop;
    } else {
        int side = bit_at(route->prefix, shared);

        trie->child[side] = trie_insert(trie->child[side], route);
    }
    return trie;
}

struct trie *trie_remove(struct trie *trie, const struct route *route)
{
    struct trie *heir;

    if (!trie || trie->route.length > route->length || !covers(trie, route->prefix))
        return trie;
    if (trie->route.length == route->length) {
        trie->route.hop = NO_HOP;
    } else {
        int side = bit_at(route->prefix, trie->route.length);

        trie->child[side] = trie_remove(trie->child[side], route);
    }
    if (trie->route.hop != NO_HOP || (trie->child[0] && trie->child[1]))
        return trie;
    heir = trie->child[0] ? trie->child[0] : trie->child[1];
    free(trie);
    return heir;
}

int trie_lookup(const struct trie *trie, uint32_t address)
{
    int hop = NO_HOP;

    while (trie && covers(trie, address)) {
        if (trie->route.hop != NO_HOP)
            hop = trie->route.hop;
        if (trie->route.length == ADDRESS_BITS)
            break;
        trie = trie->child[bit_at(address, trie->route.length)];
    }
    return hop;
}

int trie_count_nodes(const struct trie *trie)
{
    return trie ? 1 + trie_count_nodes(trie->child[0]) + trie_count_nodes(trie->child[1]) : 0;
}

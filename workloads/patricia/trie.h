/* A PATRICIA trie of IPv4 prefixes: a binary trie without its one-way branches. */
#ifndef PATRICIA_TRIE_H
#define PATRICIA_TRIE_H

#include <stdint.h>

#define ADDRESS_BITS 32
#define NO_HOP       0

struct route {
    uint32_t prefix; /* Zero beyond its first `length` bits. */
    int length, hop;
};

struct trie; /* NULL is the empty trie. */

static inline uint32_t netmask(int length)
{
    return length == 0 ? 0 : UINT32_MAX << (ADDRESS_BITS - length);
}

/* Both return the new root. Inserting a prefix again replaces its hop. */
struct trie *trie_insert(struct trie *trie, const struct route *route);
struct trie *trie_remove(struct trie *trie, const struct route *route);

/* The hop of the longest prefix of `address`, or NO_HOP. */
int trie_lookup(const struct trie *trie, uint32_t address);

int trie_count_nodes(const struct trie *trie);

#endif

#include "owners.h"

#include "areas.h"

enum { CHUNK_BYTES = 1 << 16, CHUNKS = 1 << 16 };

static uint8_t *chunks[CHUNKS]; /* NULL where there never was a stack */

uint8_t owner_of(uint32_t address)
{
    const uint8_t *chunk = chunks[address / CHUNK_BYTES];

    return chunk ? chunk[address % CHUNK_BYTES] : NOT_STACK;
}

static void set_owner(uint32_t address, uint8_t owner)
{
    uint8_t **chunk = &chunks[address / CHUNK_BYTES];

    if (!*chunk)
        *chunk = g_malloc0(CHUNK_BYTES);
    (*chunk)[address % CHUNK_BYTES] = owner;
}

void owners_transfer(uint32_t low, uint32_t high, uint8_t from, uint8_t to)
{
    for (uint32_t address = low; address < high; address++) {
        if (owner_of(address) == from)
            set_owner(address, to);
    }
}

void owners_forget(uint32_t low, uint32_t high)
{
    for (uint32_t end = high; low < high; low = end, end = high) {
        if (areas_find(low, &end))
            continue;
        for (uint32_t address = low; address < end; address++)
            set_owner(address, NOT_STACK);
    }
}

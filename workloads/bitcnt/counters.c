#include "counters.h"

#include <stddef.h>

static unsigned char bits_in[256];

void fill_tables(void)
{
    for (size_t i = 1; i < sizeof bits_in; i++)
        bits_in[i] = bits_in[i / 2] + i % 2;
}

int count_by_shifting(uint32_t word)
{
    int count = 0;

    for (; word; word >>= 1)
        count += word & 1;
    return count;
}

int count_by_clearing(uint32_t word)
{
    int count = 0;

    for (; word; word &= word - 1)
        count++;
    return count;
}

/* Adds neighbouring fields of 1, 2, 4, 8 and 16 bits. */
int count_in_parallel(uint32_t word)
{
    word = (word & 0x55555555) + (word >> 1 & 0x55555555);
    word = (word & 0x33333333) + (word >> 2 & 0x33333333);
    word = (word & 0x0f0f0f0f) + (word >> 4 & 0x0f0f0f0f);
    word = (word & 0x00ff00ff) + (word >> 8 & 0x00ff00ff);
    return (word & 0xffff) + (word >> 16);
}

int count_nibbles_recursively(uint32_t word)
{
    return word ? bits_in[word & 15] + count_nibbles_recursively(word >> 4) : 0;
}

int count_nibbles(uint32_t word)
{
    int count = 0;

    for (int shift = 0; shift < 32; shift += 4)
        count += bits_in[word >> shift & 15];
    return count;
}

int count_bytes_by_shifting(uint32_t word)
{
    return bits_in[word & 255] + bits_in[word >> 8 & 255] + bits_in[word >> 16 & 255] +
           bits_in[word >> 24];
}

int count_bytes_in_memory(uint32_t word)
{
    const unsigned char *bytes = (const unsigned char *)&word;

    return bits_in[bytes[0]] + bits_in[bytes[1]] + bits_in[bytes[2]] + bits_in[bytes[3]];
}

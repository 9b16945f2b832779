/* Seven ways to count the set bits of a word. */
#ifndef BITCNT_COUNTERS_H
#define BITCNT_COUNTERS_H

#include <stdint.h>

/* Call this before the counters that use a table. */
void fill_tables(void);

int count_by_shifting(uint32_t word);
int count_by_clearing(uint32_t word);
int count_in_parallel(uint32_t word);
int count_nibbles_recursively(uint32_t word);
int count_nibbles(uint32_t word);
int count_bytes_by_shifting(uint32_t word);
int count_bytes_in_memory(uint32_t word);

#endif

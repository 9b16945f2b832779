/* Files in the task's working folder, for programs that generate their input and read it back. */
#ifndef WORKLOADS_FILES_H
#define WORKLOADS_FILES_H

#include "resources.h"

/* uClibc's fread makes a system call each time, so read in large pieces. */
#define READ_BYTES 1024

/* Creates an empty file for writing, and for reading after `rewind`. */
static inline FILE *create_file(const char *name)
{
    return must_open(name, "w+b");
}

/* Creates a file of `size` seeded bytes, a multiple of 64, and leaves it ready for reading. */
static inline FILE *create_random_file(const char *name, long size, uint32_t seed)
{
    FILE *file = create_file(name);
    uint32_t words[16]; /* Written as they lie in memory: all our machines are little-endian. */

    for (; size > 0; size -= sizeof words) {
        for (size_t i = 0; i < COUNT_OF(words); i++)
            words[i] = random_next(&seed);
        VERIFY(fwrite(words, sizeof words, 1, file) == 1);
    }
    rewind(file);
    return file;
}

/* Tells whether two files hold the same bytes. */
static inline int same_contents(FILE *first, FILE *second)
{
    static unsigned char a[READ_BYTES], b[READ_BYTES];
    size_t size;

    rewind(first);
    rewind(second);
    do {
        size = fread(a, 1, sizeof a, first);
        if (fread(b, 1, sizeof b, second) != size || memcmp(a, b, size) != 0)
            return 0;
    } while (size > 0);
    return 1;
}

/* The checksum of a file's bytes. */
static inline uint32_t file_checksum(FILE *file)
{
    static unsigned char block[READ_BYTES];
    uint32_t sum = CHECKSUM_START;
    size_t size;

    rewind(file);
    while ((size = fread(block, 1, sizeof block, file)) > 0)
        sum = checksum(sum, block, size);
    return sum;
}

#endif

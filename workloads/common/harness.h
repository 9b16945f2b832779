/* What every bundled program shares: a seeded generator, the input size and verification. */
#ifndef WORKLOADS_HARNESS_H
#define WORKLOADS_HARNESS_H

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Ends the program with status 1, naming the condition, unless it holds. */
#define VERIFY(condition) ((condition) ? (void)0 : verify_failed(__FILE__, __LINE__, #condition))

static inline __attribute__((noreturn)) void verify_failed(const char *file, int line,
                                                           const char *condition)
{
    const char *slash = strrchr(file, '/');

    printf("verification failed: %s:%d: %s\n", slash ? slash + 1 : file, line, condition);
    exit(1);
}

/* Returns `small` or `large`, as the program's only argument says. */
static inline int input_size(int argc, char **argv, int small, int large)
{
    if (argc == 2 && strcmp(argv[1], "small") == 0)
        return small;
    if (argc == 2 && strcmp(argv[1], "large") == 0)
        return large;
    fputs("expected one argument: small or large\n", stderr);
    exit(2);
}

/* Marsaglia's xorshift: the same numbers on every machine. Seed `*state` with anything but 0. */
static inline uint32_t random_next(uint32_t *state)
{
    uint32_t x = *state;

    x ^= x << 13;
    x ^= x >> 17;
    x ^= x << 5;
    return *state = x;
}

/* A number in [0, bound), without a division: the guest has no instruction for one. */
static inline uint32_t random_below(uint32_t *state, uint32_t bound)
{
    return (uint32_t)(((uint64_t)random_next(state) * bound) >> 32);
}

/* FNV-1a, to print a long result as one word. Start from CHECKSUM_START. */
#define CHECKSUM_START 2166136261u

static inline uint32_t checksum(uint32_t sum, const void *data, size_t size)
{
    const unsigned char *bytes = data;

    while (size--)
        sum = (sum ^ *bytes++) * 16777619u;
    return sum;
}

#endif

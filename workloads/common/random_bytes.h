/* The seeded generator in the form that mbedTLS takes. Repeatable, and so useless for secrets. */
#ifndef WORKLOADS_RANDOM_BYTES_H
#define WORKLOADS_RANDOM_BYTES_H

#include "harness.h"

/* `state` points at a uint32_t. */
static inline int random_bytes(void *state, unsigned char *output, size_t size)
{
    while (size--)
        *output++ = (unsigned char)(random_next(state) >> 24);
    return 0;
}

#endif

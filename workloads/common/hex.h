/* Compares bytes with a vector in the form in which it is published. */
#ifndef WORKLOADS_HEX_H
#define WORKLOADS_HEX_H

#include <stddef.h>

/* Tells whether `hex` spells exactly these bytes, in lower case. */
static inline int matches_hex(const unsigned char *bytes, size_t size, const char *hex)
{
    static const char digits[] = "0123456789abcdef";

    for (; size > 0; size--, bytes++)
        if (*hex++ != digits[*bytes >> 4] || *hex++ != digits[*bytes & 15])
            return 0;
    return *hex == '\0';
}

#endif

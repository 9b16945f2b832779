/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The decimal digits of a binary number, exactly, one at a time and from the left.
 * printf prints them.  strtod compares them with its input to decide a close rounding.
 */
#ifndef DECIMAL_DIGITS_H
#define DECIMAL_DIGITS_H

#include <features.h>
#include <stdbool.h>
#include <stdint.h>

/* A group is nine decimal digits: as many as a word holds. */
#define GROUP_DIGITS 9
#define GROUP_BASE   1000000000u

struct decimal_digits {
    /*
     * The whole part is words[0] to words[groups - 1], a group in each.  A number with a
     * fraction has at most two of them, and the fraction follows in binary, in up to 34
     * words.  Both parts have their least significant word first.
     */
    uint32_t words[36];
    uint8_t groups;
    /* All groups below this one are zero. */
    uint8_t lowest_group;
    /* The binary point is above words[point - 1].  Outside [low, high) the fraction is zero. */
    uint8_t point, low, high;
    /* The group that is being handed out.  From digits[end] on it is zero. */
    uint8_t digits[GROUP_DIGITS];
    uint8_t next, end;
};

/*
 * Starts on mantissa * 2^exponent, and returns the power of ten of its first digit.  The
 * mantissa is from 1 to 2^55, the exponent at least -1075, and the product below 2^1025.
 */
int __decimal_start(struct decimal_digits *number, int exponent,
                    uint64_t mantissa) attribute_hidden;

void __decimal_refill(struct decimal_digits *number) attribute_hidden;

static inline int decimal_next(struct decimal_digits *number)
{
    if (number->next == GROUP_DIGITS)
        __decimal_refill(number);
    return number->digits[number->next++];
}

/* Whether only zeros are left. */
static inline bool decimal_ended(const struct decimal_digits *number)
{
    return number->next >= number->end && number->groups <= number->lowest_group &&
           number->low == number->high;
}

#endif

/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Reads a floating-point number one character at a time, for strtod, wcstod and scanf, and
 * rounds it correctly.
 *
 * The first 19 digits fit in `lead`.  Up to 768 can decide a rounding, but few numbers have
 * them, so the caller provides their room only when the reader asks for it.
 */
#ifndef FLOAT_READER_H
#define FLOAT_READER_H

#include <internal/decimal_digits.h>

#define LEAD_DIGITS 19
#define TAIL_GROUPS 84

/* Where in the number the reader is.  All from FLOAT_ZERO on are the end of a whole number. */
enum float_state {
    FLOAT_START,
    FLOAT_SIGNED,
    FLOAT_NO_DIGIT_YET,
    FLOAT_EXPONENT_LETTER,
    FLOAT_EXPONENT_SIGN,
    FLOAT_IN_WORD,
    FLOAT_IN_BRACKETS,
    FLOAT_ZERO,
    FLOAT_DIGITS,
    FLOAT_EXPONENT,
    FLOAT_WORD,
};

/* It starts as all zeros. */
struct float_reader {
    /* The first significant digits, as an integer. */
    uint64_t lead;
    /* The exponent as written, without its sign. */
    uint64_t exponent;
    /* The lead is to be multiplied by the base to this power. */
    int scale;
    /* How many significant digits there were. */
    int count;
    /* NULL, or TAIL_GROUPS zeroed groups for the decimal digits that follow the lead. */
    uint32_t *tail;
    /* What is left to read of "infinity" or "nan(". */
    const char *word;
    uint8_t state;
    bool negative, negative_exponent, hex, after_point, is_nan;
    /* Whether a digit that is not 0 found no room. */
    bool dropped;
};

enum float_step {
    FLOAT_TAKEN,
    /* The character does not continue the number. */
    FLOAT_REFUSED,
    /* Set `tail`, and offer the character again. */
    FLOAT_NEEDS_TAIL,
};

enum float_step __float_offer(struct float_reader *reader, int c) attribute_hidden;

/* Whether all that was taken is a number.  "1e" is not, though it begins with one. */
static inline bool float_complete(const struct float_reader *reader)
{
    return reader->state >= FLOAT_ZERO;
}

/*
 * Returns the bits of the double, or if `single` of the float, that is nearest to the longest
 * number taken.  Sets errno to ERANGE on overflow and underflow.
 */
uint64_t __float_round(const struct float_reader *reader, bool single) attribute_hidden;

/* What the tail's digit number `index` counts for in its group. */
static inline uint32_t tail_weight(unsigned index)
{
    uint32_t weight = 1;

    for (unsigned place = index % GROUP_DIGITS + 1; place < GROUP_DIGITS; place++)
        weight *= 10;
    return weight;
}

#endif

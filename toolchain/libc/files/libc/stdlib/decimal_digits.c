/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* See decimal_digits.h.  Nothing here divides, since an ARM7 does that in software. */
#include <internal/decimal_digits.h>

#define FRACTION_START 2
/* A group that is shifted this far stays below 2^59. */
#define LARGEST_SHIFT 29

/* Returns value / GROUP_BASE and stores the remainder.  The value is below 2^59. */
static inline uint32_t split_group(uint64_t value, uint32_t *remainder)
{
    /* The factor is 2^59 / GROUP_BASE, rounded down.  The estimate is at most 1 too low. */
    uint32_t quotient = (uint64_t)(uint32_t)(value >> 27) * 576460752u >> 32;
    uint32_t rest = (uint32_t)value - quotient * GROUP_BASE;

    if (rest >= GROUP_BASE) {
        rest -= GROUP_BASE;
        quotient++;
    }
    *remainder = rest;
    return quotient;
}

static void set_whole_part(struct decimal_digits *number, uint64_t value, int shift)
{
    uint32_t *words = number->words;
    int groups, lowest = 0;

    words[1] = split_group(value, &words[0]);
    groups = words[1] ? 2 : words[0] != 0;
    for (; shift > 0; shift -= LARGEST_SHIFT) {
        uint32_t factor = 1u << (shift < LARGEST_SHIFT ? shift : LARGEST_SHIFT);
        uint32_t carry = 0;

        for (int i = 0; i < groups; i++)
            carry = split_group((uint64_t)words[i] * factor + carry, &words[i]);
        if (carry)
            words[groups++] = carry;
    }
    while (lowest < groups && !words[lowest])
        lowest++;
    number->groups = groups;
    number->lowest_group = lowest;
}

static void skip_low_zeros(struct decimal_digits *number)
{
    while (number->low < number->high && !number->words[number->low])
        number->low++;
}

/* The fraction is the lowest `bits` bits of the mantissa. */
static void set_fraction(struct decimal_digits *number, uint64_t mantissa, int bits)
{
    uint32_t *words = number->words + FRACTION_START;
    int length = (bits + 31) / 32, shift = 32 * length - bits;
    uint64_t upper = mantissa >> (32 - shift);

    words[0] = (uint32_t)mantissa << shift;
    words[1] = upper;
    words[2] = upper >> 32;
    number->point = FRACTION_START + length;
    number->low = FRACTION_START;
    number->high = FRACTION_START + (length < 3 ? length : 3);
    skip_low_zeros(number);
}

static uint32_t next_group(struct decimal_digits *number)
{
    uint32_t *words = number->words;
    uint32_t carry = 0;

    if (number->groups)
        return words[--number->groups];

    /* Multiply the fraction by GROUP_BASE.  What crosses the point is the group. */
    for (int i = number->low; i < number->high; i++) {
        uint64_t product = (uint64_t)words[i] * GROUP_BASE + carry;

        words[i] = product;
        carry = product >> 32;
    }
    if (carry && number->high < number->point) {
        words[number->high++] = carry;
        carry = 0;
    }
    skip_low_zeros(number);
    return carry;
}

void __decimal_refill(struct decimal_digits *number)
{
    uint32_t group = next_group(number);
    int end = 0;

    for (int i = GROUP_DIGITS; i > 0; i--) {
        uint32_t digit = group % 10;

        group /= 10;
        number->digits[i - 1] = digit;
        if (digit && !end)
            end = i;
    }
    number->next = 0;
    number->end = end;
}

int __decimal_start(struct decimal_digits *number, int exponent, uint64_t mantissa)
{
    int bits = exponent < 0 ? -exponent : 0;
    int power;

    set_whole_part(number, bits < 64 ? mantissa >> bits : 0, exponent);
    number->point = number->low = number->high = 0;
    if (bits)
        set_fraction(number, mantissa, bits);

    power = GROUP_DIGITS * number->groups - 1;
    for (__decimal_refill(number); !number->end; __decimal_refill(number))
        power -= GROUP_DIGITS;
    for (; !number->digits[number->next]; number->next++)
        power--;
    return power;
}

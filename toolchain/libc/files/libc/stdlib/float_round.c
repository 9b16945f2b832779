/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Rounds what a float_reader has read to the nearest double or float.
 *
 * An estimate of 64 bits decides nearly every number.  If it is too close to the middle between
 * two results, the digits that were read are compared with those of the middle.
 */
#include <errno.h>
#include <float.h>
#include <internal/float_reader.h>

/* A lead times a power of ten outside these is zero, or infinite. */
#define LEAST_POWER    (-364)
#define GREATEST_POWER 335
/* The same for a power of two. */
#define BINARY_LIMIT 1200
/* 5^27 is the last power of five that fits 64 bits. */
#define POWER_STEP 28

/*
 * How wrong an estimate can be, in units of its last bit: 2 and 1 from the two products, 1 from
 * the table, 1 from making it subnormal, and 2^64 / 10^18 from the digits after the lead.
 */
#define LEAD_ERROR 5
#define TAIL_ERROR 19

/* 10^LEAST_POWER, 10^(LEAST_POWER + POWER_STEP) and so on: their first 64 bits, rounded. */
static const uint64_t powers_of_ten[] = {
    0xe1afa13afbd14d6e, 0xe3e27a444d8d98b8, 0xe61acf033d1a45df, 0xe858ad248f5c22ca,
    0xea9c227723ee8bcb, 0xece53cec4a314ebe, 0xef340a98172aace5, 0xf18899b1bc3f8ca2,
    0xf3e2f893dec3f126, 0xf64335bcf065d37d, 0xf8a95fcf88747d94, 0xfb158592be068d2f,
    0xfd87b5f28300ca0e, 0x8000000000000000, 0x813f3978f8940984, 0x82818f1281ed44a0,
    0x83c7088e1aab65db, 0x850fadc09923329e, 0x865b86925b9bc5c2, 0x87aa9aff79042287,
    0x88fcf317f22241e2, 0x8a5296ffe33cc930, 0x8bab8eefb6409c1a, 0x8d07e33455637eb3,
    0x8e679c2f5e44ff8f,
};

/* bits * 2^exponent, with the top bit set. */
struct estimate {
    uint64_t bits;
    int exponent;
};

static void set_estimate(struct estimate *estimate, uint64_t bits, int exponent)
{
    int zeros = __builtin_clzll(bits);

    estimate->bits = bits << zeros;
    estimate->exponent = exponent - zeros;
}

/* Multiplies by factor * 2^exponent and rounds down.  The factor has its top bit set. */
static void multiply(struct estimate *estimate, int exponent, uint64_t factor)
{
    uint32_t a_high = estimate->bits >> 32, a_low = estimate->bits;
    uint32_t b_high = factor >> 32, b_low = factor;
    uint64_t first = (uint64_t)a_high * b_low + ((uint64_t)a_low * b_low >> 32);
    uint64_t second = (uint64_t)a_low * b_high + (uint32_t)first;

    estimate->bits = (uint64_t)a_high * b_high + (first >> 32) + (second >> 32);
    estimate->exponent += exponent + 64;
    if (!(estimate->bits >> 63)) {
        estimate->bits = estimate->bits << 1 | (uint32_t)second >> 31;
        estimate->exponent--;
    }
}

static void estimate_decimal(struct estimate *estimate, uint64_t lead, int power)
{
    unsigned row = (unsigned)(power - LEAST_POWER) / POWER_STEP;
    int coarse = LEAST_POWER + (int)row * POWER_STEP;
    uint64_t fives = 1, square = 5;
    struct estimate fine;

    for (int rest = power - coarse; rest; rest >>= 1, square *= square)
        if (rest & 1)
            fives *= square;
    set_estimate(&fine, fives, power - coarse);
    set_estimate(estimate, lead, 0);
    multiply(estimate, fine.exponent, fine.bits);
    /* 217706 / 2^16 is log2(10). */
    multiply(estimate, (coarse * 217706 >> 16) - 63, powers_of_ten[row]);
}

static uint64_t read_digits(struct decimal_digits *number, int count)
{
    uint64_t value = 0;

    while (count--)
        value = value * 10 + decimal_next(number);
    return value;
}

/*
 * Returns the sign of what was read, minus mantissa * 2^exponent.  `power` is that of the lead.
 * It is not inlined, so that only the numbers that need its frame pay for it.
 */
static __attribute_noinline__ int compare(const struct float_reader *reader, int power,
                                          uint64_t mantissa, int exponent)
{
    struct decimal_digits other;
    int length = reader->count < LEAD_DIGITS ? reader->count : LEAD_DIGITS;
    int orders = power + length - 1 - __decimal_start(&other, exponent, mantissa);
    uint64_t lead;

    if (orders)
        return orders;
    lead = read_digits(&other, length);
    if (lead != reader->lead)
        return reader->lead > lead ? 1 : -1;
    for (int i = 0; reader->tail && i < TAIL_GROUPS; i++) {
        int difference = (int)reader->tail[i] - (int)read_digits(&other, GROUP_DIGITS);

        if (difference)
            return difference;
    }
    return decimal_ended(&other) ? reader->dropped : -1;
}

/* The power of ten, or for hexadecimal of two, that the lead is to be multiplied by. */
static int power_of_lead(const struct float_reader *reader)
{
    int least = reader->hex ? -BINARY_LIMIT : LEAST_POWER;
    int greatest = reader->hex ? BINARY_LIMIT : GREATEST_POWER;
    int64_t power = (int64_t)reader->scale * (reader->hex ? 4 : 1);

    power += reader->negative_exponent ? -reader->exponent : reader->exponent;
    return power < least ? least : power > greatest ? greatest : power;
}

/* Rounds a number that is not zero to a format with that many bits of fraction. */
static uint64_t round_magnitude(const struct float_reader *reader, int fraction_bits,
                                int least_exponent, uint64_t infinity)
{
    int power = power_of_lead(reader), dropped_bits = 63 - fraction_bits;
    int error = 0, exponent, side;
    struct estimate estimate;
    uint64_t mantissa, rest, half, result;

    if (reader->hex) {
        set_estimate(&estimate, reader->lead, power);
        estimate.bits |= reader->dropped;
    } else {
        estimate_decimal(&estimate, reader->lead, power);
        error = LEAD_ERROR + (reader->count > LEAD_DIGITS ? TAIL_ERROR : 0);
    }

    /* The result is mantissa * 2^exponent.  A subnormal one has fewer bits. */
    exponent = estimate.exponent + dropped_bits;
    for (; exponent < least_exponent; exponent++)
        estimate.bits = estimate.bits >> 1 | (estimate.bits & 1);
    if ((uint64_t)(exponent - least_exponent + 1) >= infinity >> fraction_bits) {
        __set_errno(ERANGE);
        return infinity;
    }
    mantissa = estimate.bits >> dropped_bits;
    rest = estimate.bits - (mantissa << dropped_bits);
    half = 1ull << (dropped_bits - 1);

    if (rest > half + error)
        side = 1;
    else if (rest < half - error)
        side = -1;
    else
        side = reader->hex ? 0 : compare(reader, power, 2 * mantissa + 1, exponent - 1);
    mantissa += side > 0 || (side == 0 && mantissa & 1);

    /* The mantissa's leading 1, and a carry out of it, add to the exponent's field. */
    result = ((uint64_t)(exponent - least_exponent) << fraction_bits) + mantissa;
    if (result == infinity || !result)
        __set_errno(ERANGE);
    /* A subnormal result is an underflow unless it is exact. */
    else if (!(result >> fraction_bits) &&
             (reader->hex ? rest != 0 : compare(reader, power, mantissa, exponent) != 0))
        __set_errno(ERANGE);
    return result;
}

uint64_t __float_round(const struct float_reader *reader, bool single)
{
    int fraction_bits = (single ? FLT_MANT_DIG : DBL_MANT_DIG) - 1;
    int least_exponent = single ? FLT_MIN_EXP - FLT_MANT_DIG : DBL_MIN_EXP - DBL_MANT_DIG;
    uint64_t infinity = (uint64_t)(single ? 0xff : 0x7ff) << fraction_bits;
    uint64_t bits = 0;

    if (reader->word)
        bits = infinity | (uint64_t)reader->is_nan << (fraction_bits - 1);
    else if (reader->lead)
        bits = round_magnitude(reader, fraction_bits, least_exponent, infinity);
    return bits | (uint64_t)reader->negative << (single ? 31 : 63);
}

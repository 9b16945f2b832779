/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * printf's %a, %e, %f and %g.  Every digit is exact, and a tie rounds to the even digit.
 *
 * A double has up to 767 significant digits, too many for a buffer on a small stack.  So they
 * are made twice: once to see how they round, and once to print them.
 */
#include "_stdio.h"

#include "_fpmaxtostr.h"
#include <internal/decimal_digits.h>

#if FPMAX_MANT_DIG != 53 || defined __UCLIBC_HAS_LOCALE__
#error "this file needs long double to be double, and the C locale"
#endif

#define FRACTION_BITS 52
#define HEX_DIGITS    (FRACTION_BITS / 4)
#define EXPONENT_BIAS 1023
#define NOT_FINITE    0x7ff
/* No double has a digit this far from its first digit, or from the point. */
#define ALL_DIGITS 1100

/* The parts of the output, in order. */
enum part { LEFT_SPACES, PREFIX, ZEROS, WHOLE, POINT, FRACTION, SUFFIX, RIGHT_SPACES, PARTS };

struct output {
    union {
        struct decimal_digits decimal;
        /* The hexadecimal digits that are still to come, from the top bit down. */
        uint64_t hex;
    };
    unsigned lengths[PARTS];
    /* The significant digit that comes next.  It is negative during leading zeros. */
    short position;
    /* Only zeros follow this many significant digits. */
    short count;
    /* Whether rounding adds 1 to the last of those. */
    bool round_up;
    /* The prefix, which is the sign and "0x", then the suffix: an exponent, "inf" or "nan". */
    char text[9];
};

static void append(struct output *out, enum part part, char c)
{
    out->text[out->lengths[PREFIX] + out->lengths[SUFFIX]] = c;
    out->lengths[part]++;
}

static void append_exponent(struct output *out, char letter, int exponent, int least_digits)
{
    unsigned rest = exponent < 0 ? -exponent : exponent;
    int digits = rest >= 1000 ? 4 : rest >= 100 ? 3 : rest >= 10 ? 2 : least_digits;
    char *end;

    append(out, SUFFIX, letter);
    append(out, SUFFIX, exponent < 0 ? '-' : '+');
    out->lengths[SUFFIX] += digits;
    end = out->text + out->lengths[PREFIX] + out->lengths[SUFFIX];
    for (; digits; digits--, rest /= 10)
        *--end = '0' + rest % 10;
}

/*
 * Reads `keep` digits and sets `count` and `round_up`.  If it rounds up and leaves `count` 0,
 * the result is the next power of ten.
 */
static void find_rounding(struct output *out, int keep)
{
    int digit = 0, nonzero = 0, not_nine = 0;

    for (int read = 1; read <= keep && !decimal_ended(&out->decimal); read++) {
        digit = decimal_next(&out->decimal);
        if (digit != 0)
            nonzero = read;
        if (digit != 9)
            not_nine = read;
    }
    if (keep >= 0 && !decimal_ended(&out->decimal)) {
        int next = decimal_next(&out->decimal);

        out->round_up = next > 5 || (next == 5 && (digit & 1 || !decimal_ended(&out->decimal)));
    }
    out->count = out->round_up ? not_nine : nonzero;
}

static void lay_out_decimal(struct output *out, uint64_t mantissa, int exponent,
                            const struct printf_info *info)
{
    int style = info->spec | 0x20, power = 0;
    unsigned precision = info->prec < 0 ? 6 : info->prec;

    /* %g counts the first digit too. */
    if (style == 'g' && precision)
        precision--;
    if (mantissa) {
        int after_first = precision < ALL_DIGITS ? precision : ALL_DIGITS;

        power = __decimal_start(&out->decimal, exponent, mantissa);
        find_rounding(out, 1 + after_first + (style == 'f' ? power : 0));
        if (out->round_up && !out->count) {
            power++;
            mantissa = 1;
            exponent = 0;
            out->count = 1;
            out->round_up = false;
        }
        __decimal_start(&out->decimal, exponent, mantissa);
    }
    if (style == 'g') {
        int shift;

        style = power >= -4 && power <= (int)precision ? 'f' : 'e';
        shift = style == 'f' ? power : 0;
        if (PRINT_INFO_FLAG_VAL(info, alt))
            precision -= shift;
        else
            precision = out->count - 1 > shift ? out->count - 1 - shift : 0;
    }
    out->lengths[WHOLE] = 1;
    out->lengths[FRACTION] = precision;
    if (style == 'e')
        append_exponent(out, 'e', power, 2);
    else if (power < 0)
        out->position = power;
    else
        out->lengths[WHOLE] += power;
}

static void lay_out_hex(struct output *out, uint64_t mantissa, int exponent, int precision)
{
    append(out, PREFIX, '0');
    append(out, PREFIX, 'x');
    append_exponent(out, 'p', mantissa ? exponent + FRACTION_BITS : 0, 1);
    if (precision < 0) {
        precision = HEX_DIGITS;
        for (uint64_t rest = mantissa; precision && !(rest & 15); rest >>= 4)
            precision--;
    } else if (precision < HEX_DIGITS) {
        int dropped = 4 * (HEX_DIGITS - precision);

        /* Just under a half, or a half if the last digit is odd. */
        mantissa += (1ull << (dropped - 1)) - 1 + (mantissa >> dropped & 1);
    }
    out->hex = mantissa << (60 - FRACTION_BITS);
    out->lengths[WHOLE] = 1;
    out->lengths[FRACTION] = precision;
}

/* Fills in `out`, and returns the length of the output. */
static unsigned lay_out(struct output *out, double value, const struct printf_info *info)
{
    union {
        double value;
        uint64_t bits;
    } number = {value};
    uint64_t mantissa = number.bits << (64 - FRACTION_BITS) >> (64 - FRACTION_BITS);
    int biased = number.bits >> FRACTION_BITS & NOT_FINITE;
    enum part padding = LEFT_SPACES;
    unsigned length = 0;

    memset(out->lengths, 0, sizeof out->lengths);
    out->position = out->count = 0;
    out->round_up = false;
    if (number.bits >> 63)
        append(out, PREFIX, '-');
    else if (PRINT_INFO_FLAG_VAL(info, showsign))
        append(out, PREFIX, '+');
    else if (PRINT_INFO_FLAG_VAL(info, space))
        append(out, PREFIX, ' ');

    if (biased == NOT_FINITE) {
        for (const char *word = mantissa ? "nan" : "inf"; *word; word++)
            append(out, SUFFIX, *word);
    } else {
        int exponent = (biased ? biased : 1) - EXPONENT_BIAS - FRACTION_BITS;

        mantissa |= (uint64_t)(biased != 0) << FRACTION_BITS;
        if ((info->spec | 0x20) == 'a')
            lay_out_hex(out, mantissa, exponent, info->prec);
        else
            lay_out_decimal(out, mantissa, exponent, info);
        out->lengths[POINT] = out->lengths[FRACTION] || PRINT_INFO_FLAG_VAL(info, alt);
        if (info->pad == '0')
            padding = ZEROS;
    }

    for (enum part part = 0; part < PARTS; part++)
        length += out->lengths[part];
    if (length >= (unsigned)info->width)
        return length;
    out->lengths[PRINT_INFO_FLAG_VAL(info, left) ? RIGHT_SPACES : padding] = info->width - length;
    return info->width;
}

static int next_digit(struct output *out, bool hex)
{
    if (hex) {
        int digit = out->hex >> 60;

        out->hex <<= 4;
        return digit;
    }
    if (out->position >= out->count || ++out->position <= 0)
        return 0;
    return decimal_next(&out->decimal) + (out->round_up && out->position == out->count);
}

ssize_t _fpmaxtostr(FILE *stream, __fpmax_t value, struct printf_info *info, __fp_outfunc_t write)
{
    struct output out;
    /* The writer for wide streams takes at most BUF_SIZE characters. */
    char buffer[BUF_SIZE - 1];
    unsigned length = lay_out(&out, value, info), filled = 0;
    const char *text = out.text;
    enum part part = 0;

    if (length > INT_MAX) {
        __set_errno(EOVERFLOW);
        return -1;
    }
    for (unsigned left = length; left; left--) {
        char c;

        while (!out.lengths[part])
            part++;
        out.lengths[part]--;
        if (part == WHOLE || part == FRACTION)
            c = "0123456789abcdef"[next_digit(&out, (info->spec | 0x20) == 'a')];
        else if (part == PREFIX || part == SUFFIX)
            c = *text++;
        else
            c = part == POINT ? '.' : part == ZEROS ? '0' : ' ';
        buffer[filled++] = c >= 'a' && info->spec < 'a' ? c - 'a' + 'A' : c;
        if (filled == sizeof buffer || left == 1) {
            /* Type 0 is plain text, with no padding. */
            if (write(stream, 0, filled, (intptr_t)buffer) != filled)
                return -1;
            filled = 0;
        }
    }
    return length;
}

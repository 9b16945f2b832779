/* Draws the text of numbers. */
#include "draw.h"

#define NUMERAL_ROOM 1400

/* Writes mantissa * 2^exponent exactly, with none of the libc's help. */
static inline char *add_exactly(char *end, uint64_t mantissa, int exponent)
{
    static uint16_t groups[220];
    int count = 0;

    for (; mantissa; mantissa /= 10000)
        groups[count++] = mantissa % 10000;
    for (int left = abs(exponent); left > 0; left -= 5) {
        uint32_t factor = 1, carry = 0;
        for (int i = 0; i < 5 && i < left; i++)
            factor *= exponent < 0 ? 5 : 2;
        for (int i = 0; i < count; i++, carry /= 10000)
            groups[i] = (carry += groups[i] * factor) % 10000;
        if (carry)
            groups[count++] = carry;
    }
    while (count--)
        for (unsigned unit = 1000; unit; unit /= 10)
            *end++ = '0' + groups[count] / unit % 10;
    return end;
}

/* The middle between two doubles or two floats, or a number very near it. */
static inline char *add_middle(char *end)
{
    bool single = !below(3);
    int bits = single ? 24 : 53, least = single ? -150 : -1075, most = single ? 103 : 970;
    int exponent = below(4)   ? between(-90, 10)
                   : below(2) ? between(least, most)
                   : below(2) ? least
                              : most;
    uint64_t mantissa = (below(8) ? random_bits() : ~0ull) >> (63 - bits) | 1;
    int power = exponent < 0 ? exponent : 0;
    char *start = end;

    if (exponent != least)
        mantissa |= 1ull << bits;
    else if (below(2))
        mantissa = mantissa >> below(bits + 1) | 1;
    end = add_exactly(end, mantissa, exponent);
    if (!below(3)) {
        for (int keep = between(8, 30); end - start > keep; end--)
            power++;
    } else if (below(2)) {
        end = stpcpy(end, ".");
        end = stpcpy(add_from(end, "0", below(8) ? below(9) : 400), "1");
    }
    return end + sprintf(end, "e%d", power);
}

static inline char *add_mantissa(char *end, const char *digits)
{
    unsigned most = below(20) ? below(2) ? 8 : 22 : 200;
    const char *first = below(4) ? digits : "0";

    end = add_from(end, first, 1 + below(most));
    if (below(3)) {
        end = add_from(stpcpy(end, "."), "0", below(3) ? 0 : below(most));
        end = add_from(end, digits, below(most));
    }
    return end;
}

/* Appends a whole floating-point number, and returns the new end. */
static inline char *add_float(char *end)
{
    end = stpcpy(end, ONE_OF("", "", "-", "+"));
    switch (below(12)) {
    case 0:
        return stpcpy(end, ONE_OF("inf", "INFINITY", "iNf", "nan", "NaN", ".5", "0", "0.", "0x.8",
                                  "1e99999999999999999999", "1e-99999999999999999999", "0e999999",
                                  "1.7976931348623157e308", "4.9406564584124654e-324"));
    case 1:
    case 2:
    case 3:
        return add_middle(end);
    case 4:
    case 5:
        end = stpcpy(end, ONE_OF("0x", "0X"));
        end = add_mantissa(end, ONE_OF("0123456789abcdefABCDEF", "00000018", "fffffff8"));
        return below(4)
                   ? end + sprintf(end, "p%d", below(2) ? between(-170, 140) : between(-1120, 1040))
                   : end;
    default:
        end = add_mantissa(end, ONE_OF("0123456789", "0123456789", "09", "00005"));
        if (below(3)) {
            end = stpcpy(end, ONE_OF("e", "E-", "e+", "e-0"));
            end += sprintf(end, "%d", below(2) ? below(50) : below(345));
        }
        return end;
    }
}

static inline char *add_in_base(char *end, uint64_t value, unsigned base)
{
    if (value >= base)
        end = add_in_base(end, value / base, base);
    *end++ = "0123456789abcdefghijklmnopqrstuvwxyz"[value % base];
    if (end[-1] >= 'a' && below(2))
        end[-1] -= 'a' - 'A';
    *end = 0;
    return end;
}

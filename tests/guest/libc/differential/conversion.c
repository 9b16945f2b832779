/* strtod, strtol and their relatives. See draw.h. */
#include "numerals.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>

static char text[NUMERAL_ROOM];
static wchar_t wide[NUMERAL_ROOM];

/* Sometimes spoils the text, and ends its wide copy in what is a digit but for its high bits. */
static void finish_text(char *end)
{
    if (!below(6))
        end = text + below(end - text < 9 ? end - text + 1 : 9);
    end =
        stpcpy(end, ONE_OF("", "", "", " ", "e", "e+", "p-", ".", "x", "(", "(a_1)", "in", "\xb1"));
    widen(wide, text);
    wcscat(wide, (wchar_t[]){below(2) ? 0 : 0x100 + between('0', 'z'), 0});
    show(text);
}

/* Left open: the payload of a NaN, and whether a result from `least` down to zero underflowed. */
static void show_float(double value, double least, int length)
{
    int error = value != 0 && fabs(value) <= least ? 0 : errno;

    printf(" %llx %d %d", isnan(value) ? 1 : bits_of(value), length, error == ERANGE);
    errno = 0;
}

static void convert_float(void)
{
    char *end;
    wchar_t *wide_end;
    double value;

    printf("float");
    finish_text(add_float(stpcpy(text, ONE_OF("", "", " ", "\t\n\v\f\r"))));
    errno = 0;
    value = strtod(text, &end);
    show_float(value, DBL_MIN, end - text);
    value = strtof(text, &end);
    show_float(value, FLT_MIN, end - text);
    if (!below(4)) {
        value = wcstod(wide, &wide_end);
        show_float(value, DBL_MIN, wide_end - wide);
        value = wcstof(wide, &wide_end);
        show_float(value, FLT_MIN, wide_end - wide);
        show_float(atof(text), DBL_MIN, 0);
        /* Left open: the precision of long double. */
        strtold(text, &end);
        printf(" %d", (int)(end - text));
    }
    putchar('\n');
}

/* Left open: the width of long. Where it has 64 bits, these give the result for 32. */
static long long as_long(long value)
{
    if (value == (int32_t)value)
        return value;
    errno = ERANGE;
    return value < 0 ? INT32_MIN : INT32_MAX;
}

static long long as_unsigned_long(unsigned long value)
{
    unsigned long size = text[strspn(text, " \t")] == '-' && !errno ? -value : value;

    if (sizeof value == 4 || size <= UINT32_MAX)
        return (uint32_t)value;
    errno = ERANGE;
    return UINT32_MAX;
}

#define SHOW_INTEGER(call, length)                                                                 \
    do {                                                                                           \
        errno = 0;                                                                                 \
        unsigned long long value = call;                                                           \
        printf(" %llx %d %d", value, (int)(length), errno == ERANGE);                              \
    } while (0)

static void convert_integer(void)
{
    int base = below(2) ? between(2, 36) : (int[]){0, 0, 8, 10, 16}[below(5)];
    int written_in = base ? base : (int[]){8, 10, 16}[below(3)];
    char *end = stpcpy(text, ONE_OF("", "", " \t", "-", "+", " -", "+-"));
    wchar_t *wide_end;

    end = stpcpy(end, written_in == 16 ? ONE_OF("0x", "0X", "") : ONE_OF("", "", "0", "000"));
    end = add_in_base(end, draw_integer(), written_in);
    printf("integer %d", base);
    finish_text(add_from(end, "019z", below(4) ? 0 : 2));
    SHOW_INTEGER(as_long(strtol(text, &end, base)), end - text);
    SHOW_INTEGER(as_unsigned_long(strtoul(text, &end, base)), end - text);
    SHOW_INTEGER(strtoll(text, &end, base), end - text);
    SHOW_INTEGER(strtoull(text, &end, base), end - text);
    SHOW_INTEGER(strtoimax(text, &end, base), end - text);
    SHOW_INTEGER(as_long(wcstol(wide, &wide_end, base)), wide_end - wide);
    SHOW_INTEGER(wcstoull(wide, &wide_end, base), wide_end - wide);
    errno = 0;
    strtol(text, NULL, (int[]){-1, 1, 37}[below(3)]);
    printf(" %d\n", errno == EINVAL);
}

static void run_round(void)
{
    convert_float();
    convert_float();
    convert_integer();
}

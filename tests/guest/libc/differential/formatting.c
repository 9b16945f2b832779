/* snprintf and swprintf. See draw.h. */
#include "draw.h"

#include <math.h>
#include <stdarg.h>
#include <stddef.h>

static char format[80];
/* The arguments for the format's stars. */
static int stars[2], star_count;

static char *add_number(char *end, int least, int most)
{
    if (below(4))
        return end + sprintf(end, "%d", between(0, most));
    stars[star_count++] = between(least, most);
    return stpcpy(end, "*");
}

/* Only the flags that are defined for the conversion may be given. */
static void draw_format(const char *flags, int most_precision, const char *length, char conversion)
{
    char *end = stpcpy(stpcpy(format, ONE_OF("", "", "a", "%%")), "%");

    star_count = 0;
    end = add_from(end, flags, below(4));
    if (below(2)) {
        char *width = end;
        end = add_number(end, -30, 30);
        end -= *width == '0';
    }
    if (most_precision && below(4)) {
        end = stpcpy(end, ".");
        if (below(12))
            end = add_number(end, -2, most_precision);
    }
    sprintf(end, "%s%c%s", length, conversion, ONE_OF("", "", "|", " %%"));
}

static void print(const char *text, ...)
{
    static char result[1600];
    static wchar_t wide[COUNT(result)], wide_format[80];
    size_t room = below(8) ? sizeof result : below(12);
    va_list arguments;
    int length;

    show(text);
    printf(" %zu", room);
    va_start(arguments, text);
    if (below(6)) {
        memset(result, '?', 16);
        length = vsnprintf(result, room, text, arguments);
        show_bytes(result, room < 16 ? 16 : length + 1);
    } else {
        size_t end = wcslen(widen(wide_format, text));
        wcscpy(wide_format + end, below(2) ? L"" : L"\xe9\x20ac");
        length = vswprintf(wide, room, wide_format, arguments);
        /* Left open: what is in a wide buffer that was too short. */
        show_wide(wide, length < 0 ? 0 : length + 1);
    }
    va_end(arguments);
    printf(" %d\n", length);
}

#define PRINT(value)                                                                               \
    (star_count == 0   ? print(format, value)                                                      \
     : star_count == 1 ? print(format, stars[0], value)                                            \
                       : print(format, stars[0], stars[1], value))

static void print_double(void)
{
    char conversion = "eEfFgGaAfg"[below(10)];
    const char *length = ONE_OF("", "", "l", "L");
    double value = draw_double();
    bool hex = conversion == 'a' || conversion == 'A';

    /* Left open: the first digit of %a, which depends on the width of the type. */
    if (hex && *length == 'L')
        length = "";
    /* Not left open, but glibc drops the zeros of %#g where rounding carries into an exponent. */
    draw_format((conversion | 0x20) == 'g' && fabs(value) >= 1 && fabs(value) < 1e23 ? "-+ 0"
                                                                                     : "-+ 0#",
                below(40) ? 22 : 1100, length, conversion);
    printf("double %llx", bits_of(value));
    if (*length == 'L' && !isnan(value))
        PRINT((long double)value);
    else if (*length == 'L')
        PRINT((long double)INFINITY);
    else
        PRINT(value);
}

static void print_integer(void)
{
    char conversion = "diouxX"[below(6)];
    const char *length = ONE_OF("", "h", "hh", "l", "ll", "j", "z", "t");
    bool is_signed = conversion == 'd' || conversion == 'i';
    uint64_t value = draw_integer();

    draw_format(is_signed ? "-+ 0" : conversion == 'u' ? "-0" : "-0#", 24, length, conversion);
    printf("integer %llx", (unsigned long long)value);
    if (*length == 'j' || !strcmp(length, "ll"))
        PRINT((long long)value);
    else if (!*length || *length == 'h')
        PRINT((int)value);
    else /* Left open: the width of long. */
        PRINT(is_signed ? (long)(int32_t)value : (long)(uint32_t)value);
}

static void print_text(void)
{
    char text[40];
    wchar_t wide[40];
    bool is_wide = !below(3);

    /* Left open: which wide characters the bytes above 127 are. */
    add_from(text, "ab %\n", below(sizeof text));
    printf("text");
    if (below(3)) {
        draw_format("-", 40, is_wide ? "l" : "", 's');
        PRINT(is_wide ? (void *)widen(wide, text) : text);
    } else {
        int c = is_wide ? between(1, 127) : between(0, 127);
        draw_format("-", 0, is_wide ? "l" : "", 'c');
        PRINT(c);
    }
}

static void print_several(void)
{
    int width = between(-12, 12), precision = between(-1, 9);
    long long integer = draw_integer(), long_count = -1;
    signed char counts[2] = {-1, -1};
    double value = draw_double();

    printf("numbered");
    print(ONE_OF("%4$*1$.*2$g %3$lld %5$s", "%5$.*2$s %3$0*1$llx %4$e %3$lld", "%2$d %1$+d"), width,
          precision, integer, value, "text");
    printf("counted");
    print("%*d%hhn %g%lln", width, precision, counts, value, &long_count);
    counts[0] = long_count = -1;
    snprintf(NULL, 0, "%*d%hhn %g%lln", width, precision, counts, value, &long_count);
    printf("counts %d %d %lld\n", counts[0], counts[1], long_count);
}

static void run_round(void)
{
    for (int i = 0; i < 4; i++)
        print_double();
    print_integer();
    print_integer();
    print_text();
    if (!below(4))
        print_several();
}

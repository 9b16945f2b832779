/*
 * sscanf, swscanf and fscanf. See draw.h.
 *
 * A field that is only the start of an item, such as "1e", "0x", or one character for %2c, must
 * fail by the standard, but glibc takes some. No such field is drawn; results.c has them.
 */
#include "numerals.h"

#define FIELDS 3

static char input[FIELDS * NUMERAL_ROOM], format[120];
static char *input_end, *format_end;
/* Once a conversion may have left part of its field, only those follow that suit any text. */
static bool out_of_step;

static union field {
    double number;
    unsigned char bytes[48];
} fields[FIELDS];

static void add_to_format(const char *text)
{
    format_end = stpcpy(format_end, text);
}

static void add_float_field(void)
{
    if (below(6)) {
        input_end = add_float(input_end);
    } else {
        input_end = add_from(stpcpy(input_end, ONE_OF("1.", "00", "-2")), "0123456789", 8);
        format_end += sprintf(format_end, "%d", between(2, 9));
        out_of_step = true;
    }
    add_to_format(ONE_OF("lf", "f", "le", "g", "la", "lG", "E"));
}

/* Left open: the width of long, and a value that does not fit its variable. */
static void add_integer_field(void)
{
    unsigned size = below(5);
    char conversion = "diouxX"[below(6)];
    bool is_signed = conversion == 'd' || conversion == 'i';
    int base = conversion == 'i' ? (int[]){8, 10, 16}[below(3)] : conversion == 'o' ? 8 : 10;
    uint64_t value = draw_integer() & ~0ull >> (64 - (int[]){8, 16, 32, 64, 64}[size] + is_signed);

    if (conversion == 'x' || conversion == 'X')
        base = 16;
    input_end = stpcpy(input_end, ONE_OF("", "", "+", "-"));
    if (base == 16 && (conversion == 'i' || below(2))) {
        input_end = stpcpy(input_end, ONE_OF("0x", "0X"));
    } else if (!below(3) && conversion != 'i') {
        format_end += sprintf(format_end, "%d", between(1, 9));
        out_of_step = true;
    }
    if (conversion != 'i' || base != 10)
        input_end = add_from(input_end, "0", below(20) ? (base == 8) + below(2) : 90);
    input_end = add_in_base(input_end, value, base);
    format_end +=
        sprintf(format_end, "%s%c", (char *[]){"hh", "h", "", "ll", "j"}[size], conversion);
}

static void add_text_field(void)
{
    input_end = add_from(input_end, "abcz]^-.1", below(12));
    out_of_step = true;
    add_to_format(ONE_OF("c", "lc", "1c", "9s", "2s", "9ls", "9[a-c]", "3[^a]", "9[]a]", "9[^]^]",
                         "9[ab-]", "9l[a-z]", "4l[^b-c]", "9[^\n]", "3d"));
}

static void draw_case(void)
{
    input_end = input;
    format_end = format;
    out_of_step = false;
    for (int i = 0; i < FIELDS; i++) {
        input_end = stpcpy(input_end, ONE_OF("", "", " ", "\n\t"));
        /* glibc returns EOF after a conversion that assigned nothing, so the first assigns. */
        add_to_format(i && !below(6) ? "%*" : "%");
        if (out_of_step || !below(5))
            add_text_field();
        else if (below(2))
            add_float_field();
        else
            add_integer_field();
        unsigned separator = below(4);
        input_end = stpcpy(input_end, (char *[]){" ", ",", " , ", " %"}[separator]);
        add_to_format((char *[]){"", ",", " ,", "%%"}[below(12) ? separator : below(4)]);
        if (!below(12))
            input_end = stpcpy(input_end, ONE_OF("?", "-?", "+ ", ".?"));
    }
    if (!below(8))
        input[strcspn(input, ONE_OF(" ", ",", "\t", "-+0123456789abcz"))] = 0;
}

static void run_round(void)
{
    static wchar_t wide_input[COUNT(input)], wide_format[COUNT(format)];
    void *pointers[FIELDS + 1];
    int result, consumed = -1, next = 0, assigned = 0;

    draw_case();
    for (char *at = format; (at = strchr(at, '%')); at += 2)
        if (at[1] != '*' && at[1] != '%')
            pointers[assigned] = &fields[assigned], assigned++;
    for (int i = assigned; i <= FIELDS; i++)
        pointers[i] = &consumed;
    add_to_format("%n");
    memset(fields, '~', sizeof fields);

    unsigned way = below(3);
    if (way == 0 && *input) {
        FILE *stream = fmemopen(input, strlen(input), "r");
        result = fscanf(stream, format, pointers[0], pointers[1], pointers[2], pointers[3]);
        next = getc(stream);
        fclose(stream);
    } else if (way == 1) {
        result = swscanf(widen(wide_input, input), widen(wide_format, format), pointers[0],
                         pointers[1], pointers[2], pointers[3]);
    } else {
        result = sscanf(input, format, pointers[0], pointers[1], pointers[2], pointers[3]);
    }
    printf("scan %u", way);
    show(format);
    show(input);
    printf(" %d %d %d", result, consumed, next);
    for (int i = 0; i < result; i++) {
        size_t size = sizeof fields[i];
        while (size && fields[i].bytes[size - 1] == '~')
            size--;
        /* glibc's swscanf ends a string with two zeros. */
        while (way == 1 && size > 1 && !fields[i].bytes[size - 1] && !fields[i].bytes[size - 2])
            size--;
        show_bytes(fields[i].bytes, size);
    }
    putchar('\n');
}

/* Results that the standards fix, where the libc was once wrong or the host's cannot judge. */
#define _GNU_SOURCE
#include <errno.h>
#include <float.h>
#include <limits.h>
#include <regex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

static int failures;
static char text[2400];

#define CHECK(condition)                                                                           \
    ((condition) ? 0 : (failures++, fprintf(stderr, "line %d: %s\n", __LINE__, #condition)))
#define PRINTS(expected, ...)                                                                      \
    CHECK(sprintf(text, __VA_ARGS__) == sizeof expected - 1 && !strcmp(text, expected))

static void fill(void)
{
    static const int values[] = {-128, -2, 0x100, 0x1234, INT_MIN + 1};

    for (unsigned i = 0; i < sizeof values / sizeof *values; i++) {
        memset(text, values[i], 33);
        for (int at = 0; at < 33; at++)
            CHECK((unsigned char)text[at] == (unsigned char)values[i]);
    }
}

static void print(void)
{
    wchar_t wide[8];

    PRINTS("0.2 0 2 0.12 2 0.38", "%.1f %.0f %.0f %.2f %.0f %.2f", .25, .5, 2.5, .125, 1.5, .375);
    PRINTS("0.10000000000000000555 99999999999999991611392", "%.20f %.0f", 0.1, 1e23);
    PRINTS("4.9406564584124654e-324 1.7976931348623157e+308", "%.17g %.17g", 5e-324, DBL_MAX);
    PRINTS("1.0e+02 1.00000e+06 1.e+01", "%#.2g %#g %#.1g", 99.9, 999999.5, 9.5);
    PRINTS("0x1.8p+1 0x2p+0 0x1.0p+0", "%La %.0a %.1a", 3.0L, 1.5, 0x1.08p0);
    PRINTS(" 7  |", "% *d|", -4, 7);
    CHECK(swprintf(wide, 8, L"%d\x20ac", 5) == 2 && !wcscmp(wide, L"5\x20ac"));
    CHECK(snprintf(text, 9, "%.*f", INT_MAX, 1.0) == -1 && errno == EOVERFLOW);
}

static void convert(void)
{
    CHECK(strtod("9007199254740993", NULL) == 0x1p53);
    CHECK(strtod("9007199254740993.00000000000000000000001", NULL) == 0x1p53 + 2);
    /* By way of a double this would be a tie, and round down. */
    CHECK(strtof("16777217.0000000001", NULL) == 16777218);
    CHECK(strtold("2.2250738585072014e-308", NULL) == DBL_MIN);
    errno = 0;
    CHECK(strtod("0x1p-1074", NULL) == 5e-324 && errno == 0);
    CHECK(strtod("1e-310", NULL) == 1e-310 && errno == ERANGE);
    sprintf(text, "0.%02000de2000", 1);
    CHECK(strtod(text, NULL) == 1);
}

static void scan(void)
{
    double real = 0;
    int integer = 0;

    /* The longest start of an item is consumed, and fails if it is not a whole item. */
    CHECK(sscanf("100ergs", "%lf", &real) == 0);
    CHECK(sscanf("infin", "%lf", &real) == 0);
    CHECK(sscanf("0xg", "%x", &integer) == 0);
    CHECK(sscanf("a", "%2c", text) == 0);
    CHECK(sscanf("1", "%*d %d", &integer) == 0);
    CHECK(sscanf("nan(1)2", "%lf%d", &real, &integer) == 2 && real != real && integer == 2);
    CHECK(swscanf(L" .5", L"%lf", &real) == 1 && real == 0.5);
    CHECK(swscanf(L"", L"%c", text) == EOF);
}

static void use_memory_as_a_stream(void)
{
    char memory[8] = "abcdefg";
    FILE *stream = fmemopen(memory, sizeof memory, "r+");

    CHECK(fputc('A', stream) == 'A' && !fseek(stream, 0, SEEK_END) && ftell(stream) == 8);
    CHECK(!fclose(stream) && !strcmp(memory, "Abcdefg"));
    stream = fmemopen(memory, sizeof memory, "w+");
    CHECK(fputs("xy", stream) >= 0 && !fseek(stream, 0, SEEK_SET));
    CHECK(fread(text, 1, 8, stream) == 2 && !fclose(stream));
}

static void match_without_memory(void)
{
    regex_t plain, with_reference;
    regmatch_t groups[2];
    void **hoard = NULL, **block;

    CHECK(!regcomp(&plain, "(a)+", REG_EXTENDED) && !regcomp(&with_reference, "\\(a\\)\\1", 0));
    for (size_t size = 1 << 20; size >= sizeof *block; size /= 2)
        for (; (block = malloc(size)); hoard = block)
            *block = hoard;
    int first = regexec(&plain, "aa", 2, groups, 0);
    int second = regexec(&with_reference, "aa", 2, groups, 0);
    for (; hoard; hoard = block) {
        block = *hoard;
        free(hoard);
    }
    CHECK(first == REG_ESPACE && second == REG_ESPACE);
    CHECK(!regexec(&plain, "aa", 2, groups, 0) && !regexec(&with_reference, "aa", 2, groups, 0));
}

static void match_a_part(void)
{
    struct re_pattern_buffer pattern = {0};
    regmatch_t span = {2, 5};
    regex_t repeated;

    CHECK(!regcomp(&repeated, "\\(.\\)\\1*", 0));
    CHECK(!regexec(&repeated, "aabbbb", 1, &span, REG_STARTEND));
    CHECK(span.rm_so == 2 && span.rm_eo == 5);
    re_set_syntax(RE_SYNTAX_POSIX_EXTENDED);
    CHECK(!re_compile_pattern("\\<a+", 4, &pattern));
    CHECK(re_search(&pattern, "a aa ba", 7, 7, -7, NULL) == 2);
    CHECK(re_match(&pattern, "a aa ba", 7, 2, NULL) == 2);
}

int main(void)
{
    fill();
    print();
    convert();
    scan();
    use_memory_as_a_stream();
    match_a_part();
    match_without_memory();
    return failures;
}

/* string.h, strings.h, ctype.h and their wide twins, at every alignment. See draw.h. */
#include "draw.h"

#include <ctype.h>
#include <fnmatch.h>
#include <strings.h>
#include <wctype.h>

#define ROOM 320

static _Alignas(8) char first[ROOM], second[ROOM], target[ROOM];
static wchar_t wide_first[ROOM], wide_second[ROOM], wide_target[ROOM];
static char *a, *b;
static size_t a_length, b_length, count, limit;
/* An int whose low byte is a character. The functions must ignore the rest. */
static int c;

static void draw_case(void)
{
    const char *alphabet = ONE_OF("ab", "abAB[_", "a\x80\xff\x7f\x01", "0019.a");
    unsigned most = below(4) ? 12 : 100;

    add_from(first, alphabet, 120);
    add_from(second, alphabet, 120);
    a = first + below(8);
    b = second + below(8);
    a[a_length = below(most)] = 0;
    b_length = below(2) ? below(4) : below(most);
    if (below(2))
        for (size_t i = 0, same = below(most); i < same && a[i]; i++)
            b[i] = a[i];
    b[b_length] = 0;
    count = below(most);
    limit = below(6) ? count : SIZE_MAX - below(2);
    c = (unsigned char)alphabet[below(strlen(alphabet) + 1)];
    c += (int[]){0, 0, -256, 256, 0x12345600, INT_MIN}[below(6)];
    widen(wide_first, a);
    widen(wide_second, b);
    /* Left open: whether wchar_t is signed. */
    if (a_length && below(2))
        wide_first[below(a_length)] += 0x10000;
}

static void show_place(const char *name, const void *found, const void *base, int size)
{
    printf(" %s=%d", name, found ? (int)((const char *)found - (const char *)base) / size : -1);
}

static unsigned digest(const void *bytes, size_t size)
{
    unsigned sum = 0;
    for (const unsigned char *at = bytes; size--;)
        sum = sum * 31 + *at++;
    return sum;
}

#define FIND(f, s, ...) show_place(#f, f(s, __VA_ARGS__), s, sizeof *s)
#define ORDER(f, ...)   printf(" " #f "=%d", sign(f(__VA_ARGS__)))
#define NUMBER(f, ...)  printf(" " #f "=%d", (int)f(__VA_ARGS__))
/* These write over a string in a buffer, all of which is then compared. */
#define WRITE_IN(buffer, f, ...)                                                                   \
    do {                                                                                           \
        for (int i = 0; i < 130; i++)                                                              \
            buffer[i] = i == 12 ? 0 : '0' + i;                                                     \
        show_place(#f, f(buffer + below(8), __VA_ARGS__), buffer, sizeof *buffer);                 \
        printf(",%x", digest(buffer, 130 * sizeof *buffer));                                       \
    } while (0)
#define WRITE(...)      WRITE_IN(target, __VA_ARGS__)
#define WRITE_WIDE(...) WRITE_IN(wide_target, __VA_ARGS__)

static void search_and_compare(void)
{
    FIND(memchr, a, c, count);
    FIND(memrchr, a, c, count);
    FIND(strchr, a, c);
    FIND(strrchr, a, c);
    FIND(strchrnul, a, c);
    FIND(strpbrk, a, b);
    FIND(strstr, a, b);
    FIND(strcasestr, a, b);
    FIND(memmem, a, count, b, b_length);
    if (strchr(a, c)) {
        FIND(rawmemchr, a, c);
        FIND(memchr, a, c, limit);
    }
    NUMBER(strlen, a);
    NUMBER(strnlen, a, limit);
    NUMBER(strspn, a, b);
    NUMBER(strcspn, a, b);
    ORDER(memcmp, a, b, count);
    ORDER(strcmp, a, b);
    ORDER(strcoll, a, b);
    ORDER(strncmp, a, b, limit);
    ORDER(strcasecmp, a, b);
    ORDER(strncasecmp, a, b, limit);
    ORDER(strverscmp, a, b);
}

static void copy(void)
{
    char *overlapping = target + below(24), *duplicate = strndup(a, limit);

    WRITE(memset, c, count);
    WRITE(memcpy, a, count);
    WRITE(mempcpy, a, count);
    WRITE(memmove, overlapping, count);
    WRITE(memccpy, a, c, count);
    WRITE(strcpy, a);
    WRITE(stpcpy, a);
    WRITE(strncpy, a, count);
    WRITE(stpncpy, a, count);
    WRITE(strcat, a);
    WRITE(strncat, a, limit);
    NUMBER(strxfrm, target, a, count);
    show(duplicate);
    free(duplicate);
}

static void split(void)
{
    char *rest = strcpy(target, a), *token;

    while ((token = strsep(&rest, b)))
        show_place("strsep", token, target, 1);
    for (token = strtok(strcpy(target, a), b); token; token = strtok(NULL, b))
        show(token);
}

static void use_wide(void)
{
    wchar_t *x = wide_first, *y = wide_second, wide_c = (unsigned char)c, *rest, *token;
    size_t shorter = a_length < b_length ? a_length : b_length;

    FIND(wcschr, x, wide_c);
    FIND(wcsrchr, x, wide_c);
    FIND(wmemchr, x, wide_c, a_length);
    FIND(wcspbrk, x, y);
    FIND(wcsstr, x, y);
    NUMBER(wcsnlen, x, limit);
    NUMBER(wcsspn, x, y);
    NUMBER(wcscspn, x, y);
    ORDER(wcscmp, x, y);
    ORDER(wcsncmp, x, y, limit);
    ORDER(wcscasecmp, x, y);
    ORDER(wcsncasecmp, x, y, limit);
    ORDER(wmemcmp, x, y, shorter);
    WRITE_WIDE(wcsncpy, x, count);
    WRITE_WIDE(wcpcpy, x);
    WRITE_WIDE(wcsncat, x, count);
    WRITE_WIDE(wmemset, wide_c, count);
    WRITE_WIDE(wmemmove, wide_target + 4, count);
    for (token = wcstok(x, y, &rest); token; token = wcstok(NULL, y, &rest))
        show_place("wcstok", token, x, sizeof *x);
}

static void classify(void)
{
    static int (*const tests[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph,
                                        islower, isprint, ispunct, isspace, isupper, isxdigit};
    static int (*const wide_tests[])(wint_t) = {iswalnum, iswalpha, iswblank, iswcntrl,
                                                iswdigit, iswgraph, iswlower, iswprint,
                                                iswpunct, iswspace, iswupper, iswxdigit};
    int any = between(EOF, UCHAR_MAX);

    printf("class %d %d %d ", any, tolower(any), toupper(any));
    for (size_t i = 0; i < COUNT(tests); i++)
        putchar('0' + !!tests[i](any) + 2 * !!wide_tests[i](any & 127));
    NUMBER(ffs, draw_integer());
    NUMBER(ffsll, draw_integer());
    putchar('\n');
}

static void match_name(void)
{
    char pattern[80] = "", name[8];
    int flags =
        (int[]){0, FNM_PATHNAME, FNM_PERIOD, FNM_PATHNAME | FNM_PERIOD, FNM_NOESCAPE}[below(5)];

    for (int parts = between(1, 4); parts; parts--)
        strcat(pattern, ONE_OF("a", "b", "/", ".", "*", "*", "?", "[ab]", "[!a]", "[a-c]", "\\*",
                               "[[:alpha:]]", "[]a]"));
    add_from(name, "aaab/.*", below(5));
    printf("fnmatch %s %s %d %d\n", pattern, name, flags, fnmatch(pattern, name, flags));
}

static void run_round(void)
{
    static void (*const kinds[])(void) = {search_and_compare, copy, split, use_wide};

    draw_case();
    for (size_t i = 0; i < COUNT(kinds); i++) {
        printf("strings");
        show(a);
        show(b);
        printf(" %d %zu", c, count);
        kinds[i]();
        putchar('\n');
    }
    classify();
    for (int i = 0; i < 8; i++)
        match_name();
}

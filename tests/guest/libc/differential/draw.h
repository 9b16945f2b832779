/*
 * What the differential programs share. Each is built for the host and for the guest, draws the
 * same cases on both, and prints a line for each. Its arguments are the seed and the rounds.
 *
 * The rule for what is compared: all that C and POSIX define. So no case has undefined
 * behaviour, and nothing is printed that they leave to the implementation. Where that is not
 * obvious, a comment that begins "Left open" says what they leave.
 *
 * The order of evaluation differs between the two compilers, so a statement draws at most once.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define ONE_OF(...)  ((const char *[]){__VA_ARGS__})[below(COUNT(((const char *[]){__VA_ARGS__})))]

static uint64_t random_state;

static inline uint32_t random_word(void)
{
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return random_state >> 32;
}

static inline unsigned below(unsigned limit)
{
    return (uint64_t)random_word() * limit >> 32;
}

static inline int between(int least, int most)
{
    return least + (int)below(most - least + 1);
}

static inline uint64_t random_bits(void)
{
    uint64_t high = random_word();
    return high << 32 | random_word();
}

/* Of any size, and often next to a power of two. */
static inline uint64_t draw_integer(void)
{
    unsigned shift =
        below(4) ? below(64) : 63 - (unsigned[]){0, 7, 8, 15, 16, 31, 32, 63}[below(8)];
    uint64_t value = below(2) ? random_bits() >> shift : (1ull << (63 - shift)) + between(-1, 1);
    return below(4) ? value : -value;
}

static inline double double_of(uint64_t bits)
{
    double value;
    return memcpy(&value, &bits, sizeof value), value;
}

static inline unsigned long long bits_of(double value)
{
    uint64_t bits;
    return memcpy(&bits, &value, sizeof bits), bits;
}

static inline double draw_double(void)
{
    static const double tens[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e9, 1e15, 1e22};
    static const uint64_t edges[] = {0, 1, 1ull << 52, 0x3ffull << 52, 0x7ffull << 52};
    uint64_t bits = random_bits();
    double small = (uint32_t)bits >> below(32), ten = tens[below(COUNT(tens))];
    int step = between(-1, 1);

    switch (below(8)) {
    case 0: /* It ends in 5, so some precision makes a tie of it. */
        return small / (1 << below(12));
    case 1:
        return -small / ten;
    case 2: /* Rounding carries through its nines. */
        return double_of(bits_of(ten - 0.5 / tens[below(COUNT(tens))]) + step);
    case 3:
        return double_of((edges[below(COUNT(edges))] + step) ^ (bits & 1ull << 63));
    case 4:
        return double_of(bits >> between(12, 63));
    case 5:
        return double_of(bits & ~0ull << below(53));
    case 6:
        return double_of(bits >> 12 | (uint64_t)between(960, 1090) << 52);
    default:
        return double_of(bits);
    }
}

/* Appends `count` characters of the alphabet, and returns the new end. */
static inline char *add_from(char *end, const char *alphabet, unsigned count)
{
    for (size_t size = strlen(alphabet); count--;)
        *end++ = alphabet[below(size)];
    *end = 0;
    return end;
}

static inline wchar_t *widen(wchar_t *wide, const char *text)
{
    for (wchar_t *to = wide; (*to++ = (unsigned char)*text++);)
        ;
    return wide;
}

static inline void show_character(unsigned c)
{
    if (c >= ' ' && c <= '~')
        putchar(c);
    else
        printf("\\%x;", c);
}

static inline void show_bytes(const void *bytes, size_t count)
{
    fputs(" <", stdout);
    for (size_t i = 0; i < count; i++)
        show_character(((const unsigned char *)bytes)[i]);
    putchar('>');
}

static inline void show(const char *text)
{
    show_bytes(text, strlen(text));
}

static inline void show_wide(const wchar_t *text, size_t count)
{
    fputs(" L<", stdout);
    while (count--)
        show_character(*text++);
    putchar('>');
}

/* Left open: all but the sign of a comparison. */
static inline int sign(int value)
{
    return (value > 0) - (value < 0);
}

static void run_round(void);

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    random_state = atoi(argv[1]);
    for (int rounds = atoi(argv[2]); rounds; rounds--)
        run_round();
    return 0;
}

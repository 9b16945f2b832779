/* What passes between a caller and a callee survives the slow path. */
#include <complex.h>
#include <stdarg.h>

#include "sweep.h"

#define BIG 0x1122334455667788LL

struct six {
    uint32_t word[6];
};

struct large {
    uint32_t word[75];
};

static OPAQUE void take_list(int pairs, va_list list)
{
    for (int i = 0; i < pairs; i++) {
        assert(va_arg(list, int) == i);
        assert(va_arg(list, double) == i + 0.5);
        assert(va_arg(list, long long) == BIG + i);
    }
}

static OPAQUE int take_variadic(int pairs, ...)
{
    uint64_t frame[8];
    va_list list;

    assert(stack_pointer() % 8 == 0);
    fill(frame, sizeof frame, pairs);
    va_start(list, pairs);
    take_list(pairs, list);
    va_end(list);
    return holds(frame, sizeof frame, pairs);
}

static OPAQUE int take_structures(struct six first, ...)
{
    va_list list;

    va_start(list, first);
    struct large second = va_arg(list, struct large);
    long long third = va_arg(list, long long);
    va_end(list);
    return holds(&first, sizeof first, 1) && holds(&second, sizeof second, 2) && third == BIG;
}

#define PAIR(i) i, i + 0.5, BIG + i

CASE(variadic)
{
    int (*volatile pointer)(int, ...) = take_variadic;

    assert(take_variadic(0));
    assert(take_variadic(3, PAIR(0), PAIR(1), PAIR(2)));
    assert(pointer(5, PAIR(0), PAIR(1), PAIR(2), PAIR(3), PAIR(4)));
}

CASE(variadic_structures)
{
    static struct six first;
    static struct large second;

    fill(&first, sizeof first, 1);
    fill(&second, sizeof second, 2);
    assert(take_structures(first, second, BIG));
}

static OPAQUE long long take_words(int a, int b, int c, int d, int e, long long f, char g)
{
    descend(1, NULL);
    assert(a == 1 && b == 2 && c == 3 && d == 4 && e == 5 && f == BIG && g == 'g');
    return ~f;
}

/* r0 points to the result, r1 is `seed`, and `split` starts in r2. */
static OPAQUE struct six take_split(uint32_t seed, struct six split)
{
    assert(holds(&split, sizeof split, seed));
    fill(&split, sizeof split, seed + 1);
    return split;
}

static OPAQUE struct large take_large(struct large value, double complex z)
{
    assert(holds(&value, sizeof value, 7) && z == 1.5 + 2.5 * I);
    fill(&value, sizeof value, 8);
    return value;
}

CASE(arguments)
{
    static struct six six, next_six;
    static struct large large, next_large;

    assert(take_words(1, 2, 3, 4, 5, BIG, 'g') == ~BIG);
    fill(&six, sizeof six, 3);
    next_six = take_split(3, six);
    assert(holds(&six, sizeof six, 3) && holds(&next_six, sizeof six, 4));
    fill(&large, sizeof large, 7);
    next_large = take_large(large, 1.5 + 2.5 * I);
    assert(holds(&large, sizeof large, 7) && holds(&next_large, sizeof large, 8));
}

static int pong(int n, int a, int b, int c, int d, int e);
static int (*volatile to_pong)(int, int, int, int, int, int) = pong;

static OPAQUE int ping(int n, int a, int b, int c, int d, int e)
{
    return to_pong(n, e, a, b, c, d);
}

static OPAQUE int pong(int n, int a, int b, int c, int d, int e)
{
    volatile uint32_t frame[50];

    frame[0] = frame[49] = n;
    if (n == 0)
        return (((a * 10 + b) * 10 + c) * 10 + d) * 10 + e;
    return ping(frame[0] - 1, a, b, c, d, e);
}

static OPAQUE int to_variadic(int a, int b, int c, int d, int e, int f)
{
    return take_variadic(a + b + c + d + e + f, PAIR(0));
}

CASE(tail_calls)
{
    assert(ping(2, 1, 2, 3, 4, 5) == 34512);
    assert(to_variadic(1, 2, -2, 3, -3, 0));
}

/* GCC puts this check in the prologue, after the early return and what is computed for it. */
static OPAQUE unsigned tree(unsigned n, unsigned a, unsigned b, unsigned c)
{
    unsigned mixed = a * b + c;

    if (n == 0 || mixed == 0)
        return mixed;
    return tree(n - 1, b, c, mixed) ^ (n < 3 ? tree(n - 1, c, mixed, a) : mixed) * 3;
}

CASE(recursion)
{
    unsigned value[2][2], n = 12, a = 1, b = 2, c = 3, above = 0;

    /* The same without recursion. */
    for (; n > 2; n--) {
        unsigned mixed = a * b + c;

        above ^= mixed * 3;
        a = b, b = c, c = mixed;
    }
    unsigned mixed = a * b + c, child[2][3] = {{b, c, mixed}, {c, mixed, a}};
    for (int i = 0; i < 2; i++) {
        unsigned *x = child[i], m = x[0] * x[1] + x[2];

        value[i][0] = x[1] * x[2] + m;
        value[i][1] = x[2] * m + x[0];
    }
    assert(tree(12, 1, 2, 3) ==
           (above ^ (value[0][0] ^ value[0][1] * 3) ^ (value[1][0] ^ value[1][1] * 3) * 3));
}

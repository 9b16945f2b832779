/* Code of the shapes that are hard to put checks into. It prints what each computed. */
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noipa))
#define FOUR(x) x x x x
#define DEPTH 200

static volatile unsigned sink;
static jmp_buf top;

struct record {
    int words[20];
};

/* Each of these goes deep enough to need several chunks. */
APART static int stack_arguments(int depth, int a, int b, int c, int d, struct record record)
{
    record.words[depth % 20] += d;
    return depth ? stack_arguments(depth - 1, b, c, d, a + depth, record) * 3 % 1009 + a
                 : record.words[0] + record.words[19];
}

APART static double variadic(int depth, ...)
{
    va_list arguments;
    double sum = 0;

    va_start(arguments, depth);
    for (int i = 0; i < 5; i++)
        sum += va_arg(arguments, double);
    va_end(arguments);
    return depth ? variadic(depth - 1, 1.5, 2.5, sum / 8, 3.25, 4.0) + sum : sum;
}

APART static int arrays(int depth, int size)
{
    int sum = 0;

    for (int turn = 1; turn <= 2; turn++) {
        char array[size * turn];
        memset(array, depth + turn, sizeof array);
        sum += depth ? arrays(depth - 1, size + 1000) : 0;
        sum += array[0] + array[sizeof array - 1];
    }
    return sum;
}

static void on_signal(int number)
{
    char text[16];

    sink = snprintf(text, sizeof text, "%d", number);
}

APART static void jump_back(int depth)
{
    volatile char pad[64] = {depth};

    raise(SIGUSR1);
    if (!depth)
        longjmp(top, 1);
    if (depth > 0)
        jump_back(depth - 1);
    sink = pad[0];
}

APART static int odd(int number);

APART static int even(int number)
{
    return number ? odd(number - 1) : 1;
}

APART static int odd(int number)
{
    return number ? even(number - 1) : 0;
}

/* A leaf with a conditional return. */
APART static int length(const char *text)
{
    int count = 0;

    if (!text)
        return -1;
    while (text[count] > ' ')
        count++;
    return count;
}

/* The many exits make a table of bytes too short once each has its check. */
#define CASE(n)                                                                                    \
    case n:                                                                                        \
        return length(text + n % 3) + n;
#define CASES(n) CASE(n##0) CASE(n##1) CASE(n##2) CASE(n##3) CASE(n##4) CASE(n##5) CASE(n##6)
APART __attribute__((optimize("no-crossjumping"))) static int choose(int which, const char *text)
{
    switch (which) {
        CASES(1) CASES(2) CASES(3) CASES(4) CASES(5)
    }
    return 0;
}

/* Constants near the end of their reach, with exits in between. */
#define STEP FOUR(sink += number;) if (sink == 7) return length("seven") * 1.25;
APART static double far_constants(unsigned number)
{
    double value = number * 3.141592653589793;

    sink = 0x12345678;
    FOUR(FOUR(FOUR(STEP)) value = value * 2.718281828459045 + 0.1;)
    return value + sink;
}

APART static int nested(int base)
{
    APART int inner(int depth)
    {
        volatile int mine = base++;
        return depth ? inner(depth - 1) + mine : mine;
    }
    return inner(4 * DEPTH);
}

static int compare(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

int main(void)
{
    const char *words[] = {"pear", "apple", "fig", "date"};
    int chosen = 0;

    printf("%d\n", stack_arguments(DEPTH, 1, 2, 3, 4, (struct record){{5, 6}}));
    printf("%.4f\n", variadic(DEPTH, 1.0, 2.0, 3.0, 4.0, 5.0));
    printf("%d\n", arrays(3, 1500));
    signal(SIGUSR1, on_signal);
    for (volatile int turn = 0; turn < 3; turn++)
        if (!setjmp(top))
            jump_back(DEPTH / 2);
    printf("%u %d %d %d\n", sink, even(1001), length(NULL), nested(3));
    for (int which = 0; which < 60; which++)
        chosen = chosen * 7 % 10007 + choose(which, "three words here");
    printf("%d %.6f\n", chosen, far_constants(11));
    qsort(words, 4, sizeof *words, compare);
    printf("%s %s\n", words[0], words[3]);
    return 0;
}

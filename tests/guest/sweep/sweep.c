/*
 * sweep CASE MOST LEAST: run a case with MOST bytes of stack used up, then with 8 less, and so on
 * down to LEAST, so that the end of the stack falls at each point of it. Stops early once the case
 * fits the task's own stack, and prints in how many runs the case itself overflowed.
 */
#include "sweep.h"

#include <mtss.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
    const char *name;
    void (*run)(void);
} cases[40];
static unsigned case_count;

static void (*chosen)(void);
static unsigned overflowed;
static bool fits;

void add_case(const char *name, void (*run)(void))
{
    assert(case_count < COUNT(cases));
    cases[case_count].name = name;
    cases[case_count++].run = run;
}

static void run_once(void)
{
    const volatile struct mtss_segment *run = current_segment();
    unsigned before = figures()->overflows;

    chosen();
    if (figures()->overflows != before)
        overflowed++;
    else
        fits = on_own_stack();
    assert(current_segment() == run);
    assert_limit_is_right();
}

/* An array is quicker than burn(), but cannot come within a guard of the end of the stack. */
static OPAQUE void run_below(int bytes)
{
    int by_calls = bytes < 512 ? bytes : 512;
    char array[bytes - by_calls];

    __asm__ volatile("" : : "r"(array));
    burn(by_calls, run_once);
}

int main(int argc, char **argv)
{
    struct mtss_stats stats;

    assert(argc == 4);
    for (unsigned i = 0; i < case_count; i++)
        if (!strcmp(cases[i].name, argv[1]))
            chosen = cases[i].run;
    assert(chosen);

    for (int bytes = atoi(argv[2]), least = atoi(argv[3]); bytes >= least && !fits; bytes -= 8) {
        run_below(bytes);
        assert(mtss_get_stats(&stats) == 0);
        assert(!on_own_stack() || stats.pages_borrowed == 0);
    }
    printf("%u\n", overflowed);
    return 0;
}

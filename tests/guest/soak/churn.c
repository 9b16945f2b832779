#include "churn.h"

#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/time.h>

#define MARK(frame, words)                                                                         \
    uint32_t mark = *state;                                                                        \
    frame[0] = frame[(words) / 2] = frame[(words) - 1] = mark
#define CHECK(frame, words)                                                                        \
    assert(frame[0] == mark && frame[(words) / 2] == mark && frame[(words) - 1] == mark)

unsigned draw(uint32_t *state, unsigned bound)
{
    *state = *state * 1664525 + 1013904223;
    return (*state >> 16) * bound >> 16;
}

#define FIXED_FRAME(name, words)                                                                   \
    static OPAQUE void name(uint32_t *state, unsigned depth)                                       \
    {                                                                                              \
        volatile uint32_t frame[words];                                                            \
        MARK(frame, words);                                                                        \
        churn(state, depth);                                                                       \
        CHECK(frame, words);                                                                       \
    }

FIXED_FRAME(small, 6)
FIXED_FRAME(medium, 50)
FIXED_FRAME(large, 170)

static OPAQUE void dynamic(uint32_t *state, unsigned depth)
{
    unsigned words = 1 + draw(state, 120);
    volatile uint32_t frame[words];

    MARK(frame, words);
    churn(state, depth);
    CHECK(frame, words);
}

static OPAQUE void variadic(uint32_t *state, unsigned depth, ...)
{
    va_list list;

    medium(state, depth);
    va_start(list, depth);
    assert(va_arg(list, long long) == -1LL - depth && va_arg(list, unsigned) == depth);
    assert(va_arg(list, long long) == 1LL << 40);
    va_end(list);
}

static OPAQUE void jump_from(jmp_buf target, unsigned levels)
{
    volatile uint32_t frame[60];

    frame[0] = levels;
    if (levels == 1)
        longjmp(target, 1);
    if (levels)
        jump_from(target, levels - 1);
    assert(frame[0] == 0);
}

static OPAQUE void jump(void)
{
    jmp_buf target;

    if (!setjmp(target))
        jump_from(target, 3);
}

static void at_bottom(uint32_t *state)
{
    unsigned kind = draw(state, 32);

    if (kind == 0)
        sched_yield();
    else if (kind == 1)
        assert_limit_is_right();
    else if (kind < 4)
        jump();
    else if (kind < 12)
        assert(busy_leaf(kind, 2) == kind * 81);
}

OPAQUE void churn(uint32_t *state, unsigned depth)
{
    static void (*const kinds[])(uint32_t *, unsigned) = {small, medium, large, large, dynamic};

    if (depth-- == 0)
        return at_bottom(state);
    do {
        unsigned kind = draw(state, COUNT(kinds) + 1);

        if (kind < COUNT(kinds))
            kinds[kind](state, depth);
        else
            variadic(state, depth, -1LL - depth, depth, 1LL << 40);
    } while (draw(state, 4) == 0);
}

static void on_alarm(int)
{
    uint32_t state = stack_pointer();

    churn(&state, 1);
}

void start_signals(unsigned period_us)
{
    struct itimerval timer = {{0, period_us}, {0, period_us}};

    signal(SIGALRM, on_alarm);
    assert(setitimer(ITIMER_REAL, &timer, NULL) == 0);
}

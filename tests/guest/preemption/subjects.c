/*
 * One function for each kind of check and prologue. Each touches the lowest word of its frame,
 * and is called through a pointer, so that it keeps its check.
 */
#include "subjects.h"

#include <string.h>

#include "../common/frames.h"

#define USE_FRAME(words, value)                                                                    \
    ({                                                                                             \
        volatile int frame[words];                                                                 \
        frame[0] = value;                                                                          \
        frame[0];                                                                                  \
    })

#define CALL(function, ...)                                                                        \
    ({                                                                                             \
        __typeof__(function) *volatile pointer = function;                                         \
        pointer(__VA_ARGS__);                                                                      \
    })

struct link {
    const struct link *next, *other;
    int value;
};

/* Has no check: its caller's covers it. */
static OPAQUE int subject_small_callee(int value)
{
    return USE_FRAME(20, value);
}

static OPAQUE int subject_small(int value)
{
    return subject_small_callee(value) + 1;
}

static OPAQUE int subject_large(int value)
{
    return USE_FRAME(150, value);
}

static OPAQUE int subject_arguments(int a, int b, int c, int d, int e, int f)
{
    return USE_FRAME(150, a + b + c + d) * e + f;
}

/* The check is in the prologue, past the early return. */
static OPAQUE int subject_inline(int depth)
{
    return depth ? (subject_inline(depth - 1) ^ 5) * 3 : 1;
}

/* The check follows the frame, which even the last level builds. */
static OPAQUE int subject_late(const struct link *link)
{
    if (!link)
        return 0;
    return subject_late(link->next) * subject_late(link->other) + link->value;
}

static OPAQUE int subject_leaf(int value)
{
    register int limit __asm__("r10") = value;

    __asm__ volatile("add %0, %0, #1" : "+r"(limit));
    return USE_FRAME(150, limit);
}

static OPAQUE int subject_alloca(int words)
{
    return USE_FRAME(words, words);
}

/* In sharing.S. Returns callee(value) + value. */
int subject_sharing(int value, int (*callee)(int));

static bool sharing(void)
{
    return CALL(subject_sharing, 4, subject_large) == 8;
}

static bool small(void)
{
    return CALL(subject_small, 1) == 2;
}

static bool large(void)
{
    return CALL(subject_large, 2) == 2;
}

static bool arguments(void)
{
    return CALL(subject_arguments, 1, 2, 3, 4, 5, 6) == 56;
}

static bool inline_check(void)
{
    return CALL(subject_inline, 3) == ((((1 ^ 5) * 3 ^ 5) * 3) ^ 5) * 3;
}

static bool late(void)
{
    static const struct link last = {NULL, NULL, 3}, first = {&last, &last, 4};

    return CALL(subject_late, &first) == 13;
}

static bool leaf(void)
{
    return CALL(subject_leaf, 3) == 4;
}

static bool dynamic(void)
{
    return CALL(subject_alloca, 150) == 150;
}

/* Its check must save ip, the static chain, and lies apart from the function. */
static bool nested(void)
{
    volatile int outer = 7;

    OPAQUE int subject_nested(void)
    {
        return USE_FRAME(150, outer);
    }
    return subject_nested() == 7;
}

bool (*subject_named(const char *name))(void)
{
    static const struct {
        const char *name;
        bool (*run)(void);
    } subjects[] = {{"small", small},         {"large", large},    {"arguments", arguments},
                    {"inline", inline_check}, {"leaf", leaf},      {"alloca", dynamic},
                    {"nested", nested},       {"sharing", sharing}, {"late", late}};

    for (unsigned i = 0; i < COUNT(subjects); i++)
        if (!strcmp(subjects[i].name, name))
            return subjects[i].run;
    assert(false);
}

/* Ways to use stack, and to see where it came from, that the safety tests share. */
#ifndef FRAMES_H
#define FRAMES_H

#include <assert.h>
#include <linux/mtss.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Keeps a function's frame and calling convention as they are written. */
#define OPAQUE __attribute__((noipa))
/* For what must take no stack at any level of optimisation. */
#define FRAMELESS static inline __attribute__((always_inline))

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* The stack that each level of descend() takes, at least. */
#define LEVEL_BYTES 160

extern volatile struct mtss_current __mtss_current;
extern const struct mtss_program __mtss_program;

/* Write a pattern to word-aligned memory, and tell whether it is still there. */
void fill(void *memory, size_t bytes, uint32_t seed);
bool holds(const void *memory, size_t bytes, uint32_t seed);

/* Call `bottom`, unless it is NULL, below so many filled frames. Checks them on the way back. */
void descend(unsigned levels, void (*bottom)(void));

/* Call `bottom` with `bytes` less stack, in steps of 8. */
void burn(unsigned bytes, void (*bottom)(void));

/* Return seed * 9^rounds, from a leaf that saves r10 and computes in it, in 488 bytes of stack. */
uint32_t busy_leaf(uint32_t seed, unsigned rounds);

uintptr_t stack_pointer(void);

/* Check that the current segment holds the stack pointer, and that r10 is that segment's limit. */
void assert_limit_is_right(void);

FRAMELESS const volatile struct mtss_segment *current_segment(void)
{
    return (const struct mtss_segment *)__mtss_current.segment;
}

FRAMELESS bool on_own_stack(void)
{
    return !current_segment()->prev;
}

FRAMELESS uintptr_t bottom_of(const volatile struct mtss_segment *segment)
{
    return segment->limit - __mtss_program.guard - MTSS_RESERVE;
}

/* A system call that cannot overflow. Returns a negative errno on failure. */
#ifdef __thumb2__
long trap(long number, long a, long b, long c); /* r7 may be the frame pointer. */
#else
FRAMELESS long trap(long number, long a, long b, long c)
{
    register long r0 __asm__("r0") = a, r1 __asm__("r1") = b, r2 __asm__("r2") = c;
    register long r7 __asm__("r7") = number;

    __asm__ volatile("svc 0" : "+r"(r0) : "r"(r1), "r"(r2), "r"(r7) : "memory");
    return r0;
}
#endif

/* The task's figures, without the overflow that a call of mtss_get_stats might add. */
FRAMELESS const struct mtss_task_stats *figures(void)
{
    static struct mtss_task_stats stats;

    trap(MTSS_SYSCALL, MTSS_GET_STATS, (long)&stats, 0);
    return &stats;
}

#endif

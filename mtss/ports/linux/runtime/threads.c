/* What the libc's threads need to know of the share group. */

#include <linux/mtss.h>
#include <stddef.h>
#include <stdint.h>

/* Returns 0 if the kernel will give the caller's next clone a stack of that size. */
int __mtss_set_thread_stack(size_t bytes)
{
    register int result __asm__("r0") = MTSS_SET_THREAD_STACK;
    register size_t size __asm__("r1") = bytes;
    register int number __asm__("r7") = MTSS_SYSCALL;

    __asm__ volatile("svc 0" : "+r"(result) : "r"(size), "r"(number) : "memory");
    return result;
}

#ifdef __MTSS__
extern struct mtss_current __mtss_current;

_Static_assert(offsetof(struct mtss_current, thread) == 2 * sizeof(void *),
               "the libc's pt-mtss.h looks for the thread in the third word");

/*
 * Counts the segments that were entered after the one that holds `address`.  Segments do not
 * overlap and each has its header on top, so that one has the nearest header at or above the
 * address.
 */
static unsigned newer_segments(uintptr_t address)
{
    uintptr_t nearest = UINTPTR_MAX;
    unsigned found = 0;
    unsigned count = 0;

    for (uintptr_t segment = __mtss_current.segment; segment;
         segment = ((struct mtss_segment *)segment)->prev) {
        if (address <= segment && segment < nearest) {
            nearest = segment;
            found = count;
        }
        count++;
    }
    return found;
}

/* Of two addresses in the caller's live frames, would `a` be the lower on a contiguous stack? */
int __mtss_is_deeper(const void *a, const void *b)
{
    unsigned after_a = newer_segments((uintptr_t)a);
    unsigned after_b = newer_segments((uintptr_t)b);

    return after_a == after_b ? (uintptr_t)a < (uintptr_t)b : after_a < after_b;
}
#endif

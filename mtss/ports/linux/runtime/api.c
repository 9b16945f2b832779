/* SPDX-License-Identifier: MIT */
/* The functions of mtss.h. */
#include "mtss.h"

#include <errno.h>
#include <linux/mtss.h>
#include <stdint.h>
#include <unistd.h>

/* Lies above the handler's frames, since each thread has its own handler. */
struct handler_record {
    void (*handler)(enum mtss_reason);
    uint32_t padding;
};

/* In rescue.S: passes the kernel's argument and the record to __mtss_run_handler. */
void __mtss_rescue_entry(void);

static int call(int operation, uintptr_t a, uintptr_t b)
{
    return syscall(MTSS_SYSCALL, operation, a, b);
}

int mtss_get_stats(struct mtss_stats *stats)
{
    struct mtss_task_stats kernel;

    if (!stats) {
        errno = EFAULT;
        return -1;
    }
    if (call(MTSS_GET_STATS, (uintptr_t)&kernel, 0))
        return -1;
    *stats = (struct mtss_stats){
        .stack_bytes = kernel.stack_bytes,
        .overflows = kernel.overflows,
        .pages_borrowed = kernel.pages_borrowed,
        .peak_pages_borrowed = kernel.peak_pages_borrowed,
        .pages_lent = kernel.pages_lent,
        .peak_pages_lent = kernel.peak_pages_lent,
        .out_of_stack = kernel.out_of_stack,
    };
    return 0;
}

int mtss_get_stack_pointer(pid_t task, void **sp)
{
    return call(MTSS_GET_SP, task, (uintptr_t)sp);
}

void __mtss_run_handler(int evicted, const struct handler_record *record)
{
    record->handler(evicted ? MTSS_EVICTED : MTSS_NO_ROOM);
    for (;;)
        call(MTSS_STOP, 0, 0);
}

int mtss_on_out_of_stack(void (*handler)(enum mtss_reason), void *stack, size_t bytes)
{
    uintptr_t low = ((uintptr_t)stack + 7) & ~7u;
    struct handler_record *record;
    struct mtss_rescue rescue;

    if (!handler)
        return call(MTSS_SET_RESCUE, 0, 0);
    if (!stack || bytes < MTSS_MIN_HANDLER_STACK) {
        errno = EINVAL;
        return -1;
    }
    record = (struct handler_record *)(((uintptr_t)stack + bytes) & ~7u) - 1;
    rescue = (struct mtss_rescue){(uintptr_t)__mtss_rescue_entry, low, (uintptr_t)record - low};
    if (call(MTSS_SET_RESCUE, (uintptr_t)&rescue, 0))
        return -1;
    record->handler = handler;
    return 0;
}

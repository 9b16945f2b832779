/* SPDX-License-Identifier: MIT */
/*
 * What a task can ask of Multi-Task Stack Sharing.
 *
 * The functions exist under every scheme.  Each returns 0, or -1 with errno set:
 * EPERM if the caller is not in a share group.
 */
#ifndef MTSS_H
#define MTSS_H

#include <stddef.h>
#include <sys/types.h>

/* The figures of a task, summed over its threads and children. */
struct mtss_stats {
    unsigned int stack_bytes;
    unsigned int overflows; /* times that it went on in borrowed pages */
    unsigned int pages_borrowed;
    unsigned int peak_pages_borrowed;
    unsigned int pages_lent;
    unsigned int peak_pages_lent;
    unsigned int out_of_stack; /* times that no room was found */
    unsigned int reserved[9];
};

int mtss_get_stats(struct mtss_stats *stats);

/*
 * Read the stack pointer of another task of the group, which is switched out.  If the
 * tasks are swapping, its frames may be elsewhere for now.
 */
int mtss_get_stack_pointer(pid_t task, void **sp);

enum mtss_reason {
    /* No stack had room.  All the thread's frames are intact. */
    MTSS_NO_ROOM,
    /* A lender needed its pages back.  Frames on borrowed pages are gone. */
    MTSS_EVICTED,
};

/* The least stack that a handler may be given. */
#define MTSS_MIN_HANDLER_STACK 512

/*
 * Call `handler` when this thread runs out of stack; NULL removes it.
 *
 * The handler runs on `stack`, which is static or heap memory, is never lent and
 * must outlive the thread.  Beyond `bytes` it borrows like any other code.  It may
 * longjmp to a frame that is intact, exec or exit.  If it returns, the task ends as
 * out-of-stack.  Like a signal handler, it may have interrupted the C library.  An
 * eviction during a handler for MTSS_NO_ROOM starts the handler again.
 */
int mtss_on_out_of_stack(void (*handler)(enum mtss_reason reason), void *stack, size_t bytes);

#endif

/*
 * thief [swap]: the other half of experiment.h. Prints the most pages that it held at once.
 *
 * With "swap" there is no heap. The thief fills all that the kernel will give, the lender's guard
 * and addresses included, and then returns most of it: the lender could not go on otherwise.
 */
#include <fcntl.h>
#include <mtss.h>
#include <setjmp.h>
#include <stdio.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include "experiment.h"

/* All the stacks and the pool lie this close together, and the heap does not. */
#define GROUP_SPAN (16 << 10)
#define PC_OFFSET  (15 * 4)
#define LOOT       0xbad00000

static volatile struct experiment *experiment;

/* Let the lender run. Returns the signal that stopped it, or 0 if it has ended. */
static int resume(int signal)
{
    int status;

    assert(ptrace(PTRACE_CONT, experiment->lender, 0, signal) == 0);
    assert(waitpid(experiment->lender, &status, __WALL) == experiment->lender);
    return WIFSTOPPED(status) ? WSTOPSIG(status) : 0;
}

static bool in_group(const volatile void *address)
{
    return (uintptr_t)address - experiment->own_stack + GROUP_SPAN < 2 * GROUP_SPAN;
}

/* Visit what the thief's frames leave unused at the low end of each earlier segment. */
static void for_each_tail(void (*visit)(void *, size_t, uint32_t))
{
    for (const volatile struct mtss_segment *segment = current_segment(); segment->prev;) {
        uintptr_t top = segment->resume_sp;

        segment = (const struct mtss_segment *)segment->prev;
        visit((void *)bottom_of(segment), top - bottom_of(segment), LOOT);
    }
}

/* Borrow in the smallest steps until only the heap is left. */
static OPAQUE void take_all(void (*hold)(void))
{
    volatile uint32_t frame[6] = {LOOT, LOOT, LOOT, LOOT, LOOT, LOOT};

    if (in_group(frame)) {
        take_all(hold);
    } else {
        for_each_tail(fill);
        hold();
    }
    assert(frame[0] == LOOT && frame[1] == LOOT && frame[2] == LOOT && frame[3] == LOOT &&
           frame[4] == LOOT && frame[5] == LOOT);
}

static void let_lender_finish(void)
{
    assert(resume(0) == SIGNAL_THIEF);
}

static jmp_buf sated;

static void on_out_of_stack(enum mtss_reason reason)
{
    assert(reason == MTSS_NO_ROOM);
    longjmp(sated, 1);
}

static OPAQUE void swap_all(void (*hold)(void))
{
    static char handler_stack[1024];

    assert(mtss_on_out_of_stack(on_out_of_stack, handler_stack, sizeof handler_stack) == 0);
    if (!setjmp(sated))
        descend(~0u, NULL);
    hold();
}

static OPAQUE void trace(void (*steal)(void (*)(void)))
{
    int mailbox, signal;

    while ((mailbox = open(MAILBOX, O_RDONLY)) < 0)
        usleep(100);
    assert(read(mailbox, &experiment, sizeof experiment) == sizeof experiment);
    assert(ptrace(PTRACE_ATTACH, experiment->lender, 0, 0) == 0);
    assert(waitpid(experiment->lender, NULL, __WALL) == experiment->lender);
    experiment->traced = true;

    while ((signal = resume(0))) {
        if (signal == SIGTRAP) {
            long pc = ptrace(PTRACE_PEEKUSER, experiment->lender, PC_OFFSET, 0);

            /* Swapping has already restarted a move between runs. */
            assert(pc == (long)experiment->place || steal == swap_all);
            *experiment->place = experiment->instruction;
            experiment->interrupted = true;
            if (experiment->by_signal)
                assert(resume(SIGNAL_AT_BREAKPOINT) == SIGNAL_THIEF);
        } else {
            assert(signal == SIGNAL_THIEF);
        }
        steal(let_lender_finish);
        assert(figures()->pages_borrowed == 0);
    }
}

int main(int argc, char **)
{
    /* A frame beyond the thief's own stack keeps the group swapping. */
    volatile char beyond[argc > 1 ? 600 : 1];

    beyond[0] = 0;
    trace(argc > 1 ? swap_all : take_all);
    assert(beyond[0] == 0);
    printf("%u\n", figures()->peak_pages_borrowed);
    return 0;
}

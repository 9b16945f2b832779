/* The other half of experiment.h. Prints the most pages that it held at once. */
#include <fcntl.h>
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

/* Visit what the thief's frames leave unused at the low end of each earlier run. */
static void for_each_tail(void (*visit)(void *, size_t, uint32_t))
{
    for (const volatile struct mtss_run *run = current_run(); run->prev;) {
        uintptr_t top = run->resume_sp;

        run = (const struct mtss_run *)run->prev;
        visit((void *)bottom_of(run), top - bottom_of(run), LOOT);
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

int main(void)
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

            assert(pc == (long)experiment->place);
            *experiment->place = experiment->instruction;
            experiment->interrupted = true;
            if (experiment->by_signal)
                assert(resume(SIGNAL_AT_BREAKPOINT) == SIGNAL_THIEF);
        } else {
            assert(signal == SIGNAL_THIEF);
        }
        take_all(let_lender_finish);
        assert(figures()->pages_borrowed == 0);
    }
    printf("%u\n", figures()->peak_pages_borrowed);
    return 0;
}

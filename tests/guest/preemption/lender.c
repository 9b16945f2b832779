/*
 * lender switch|signal {SUBJECT OFFSET...}...: see experiment.h.
 *
 * Interrupts the subject at each instruction, given by its distance from __mtss_current, in each
 * situation. Prints, for each situation, the instructions at which it was interrupted.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "experiment.h"
#include "subjects.h"

#define AMPLE 1800

static const struct situation {
    const char *name;
    unsigned room; /* that is left in the lender's own stack */
    bool cached;   /* a run is cached, and it is larger than the subject needs */
    bool robbed;   /* the stack has been lent and given back, so the limit is too high */
} situations[] = {
    {"ample", AMPLE, false, false}, {"robbed", AMPLE, false, true}, {"lending", 400, true, false},
    {"near", 120, false, false},    {"tight", 72, false, false},    {"full", 24, false, false},
    {"cached", 24, true, false},
};

static volatile struct experiment experiment;
static const struct situation *situation;
static bool (*subject)(void);
static bool subject_was_right;
static uintptr_t stack_bottom;

FRAMELESS void call_thief(void)
{
    trap(__NR_kill, experiment.lender, SIGNAL_THIEF, 0);
}

static void on_signal(int)
{
    uint32_t frame[8];

    fill(frame, sizeof frame, 1);
    call_thief();
    assert(holds(frame, sizeof frame, 1));
}

static OPAQUE void use_frame_of_768(void)
{
    volatile char frame[768];

    frame[0] = 0;
    frame[767] = frame[0];
}

/* Takes back all of the stack, if it is free. */
static OPAQUE void reach_bottom(void)
{
    volatile char frame[stack_pointer() - stack_bottom - 256];

    frame[0] = 0;
    (void)frame;
}

/* It asserts nothing itself: its check would ask for the room that a failure needs. */
static void trial(void)
{
    if (situation->cached)
        use_frame_of_768();
    *experiment.place = BREAKPOINT;
    subject_was_right = subject();
    *experiment.place = experiment.instruction;
}

static bool interrupt_at(code_unit *place)
{
    experiment.place = place;
    experiment.instruction = *place;
    experiment.interrupted = false;
    if (situation->robbed) {
        call_thief();
        call_thief();
    } else {
        reach_bottom();
    }
    /* Drop the cached runs. */
    assert(figures()->pages_borrowed == 0);
    if (situation->robbed)
        trial();
    else
        burn(stack_pointer() - stack_bottom - situation->room - MTSS_RESERVE, trial);
    assert(subject_was_right);

    if (experiment.interrupted) {
        /* Use more stack while the thief still has its pages: a stale limit shows here. */
        assert_limit_is_right();
        use_frame_of_768();
        call_thief();
    }
    return experiment.interrupted;
}

static void await_thief(void)
{
    const volatile struct experiment *address = &experiment;
    int mailbox = open(MAILBOX ".part", O_WRONLY | O_CREAT, 0600);

    assert(write(mailbox, &address, sizeof address) == sizeof address);
    assert(rename(MAILBOX ".part", MAILBOX) == 0);
    while (!experiment.traced)
        usleep(100);
}

int main(int argc, char **argv)
{
    experiment.lender = getpid();
    experiment.own_stack = stack_pointer();
    experiment.by_signal = !strcmp(argv[1], "signal");
    stack_bottom = bottom_of(current_segment());
    signal(SIGNAL_AT_BREAKPOINT, on_signal);
    await_thief();

    for (int first = 2, end; first < argc; first = end) {
        subject = subject_named(argv[first]);
        for (end = first + 1; end < argc && argv[end][0] == '-';)
            end++;
        for (situation = situations; situation < situations + COUNT(situations); situation++) {
            static long reached[400];
            unsigned count = 0;

            for (int i = first + 1; i < end; i++) {
                long offset = atol(argv[i]);

                if (interrupt_at((code_unit *)((uintptr_t)&__mtss_current + offset)))
                    reached[count++] = offset;
            }
            printf("%s %s", argv[first], situation->name);
            for (unsigned i = 0; i < count; i++)
                printf(" %ld", reached[i]);
            putchar('\n');
        }
    }
    return 0;
}

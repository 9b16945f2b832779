/*
 * actor STEP...: does the steps in order, so that a test can script who needs stack and when.
 * Actors that run side by side keep in step through files in /tmp.
 *
 *   down N      go on below N more bytes of filled frames, until the matching "up"
 *   frame N     the same, in one frame
 *   say FLAG    raise a flag
 *   await FLAG  sleep until it is up
 *   sleep MS
 *   show        print the pages borrowed, the pages lent, and the stack pointer
 *   spin MS     keep the processor for so long
 *   count       count to 300,000, which takes only time in which the task really runs
 *   child       run this program again with the steps up to "end", and wait for it
 *   runaway     recurse for ever
 *   die         be killed
 *   rescue HOW  on running out of stack print why, then "return", "recurse", or "restart":
 *               jump back here and go on after the next "restarted"
 */
#include <fcntl.h>
#include <mtss.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "../common/frames.h"

static char *program;
static char **step;
static char **rescue_step;
static jmp_buf restart;
static char handler_stack[2048];
static volatile unsigned counted;

static void act(void);

/* Without stdio, whose frames would hide the figures under test. */
static void print(unsigned number, char after)
{
    static char text[12];
    char *first = text + sizeof text;

    *--first = after;
    do
        *--first = '0' + number % 10;
    while (number /= 10);
    assert(write(STDOUT_FILENO, first, text + sizeof text - first) > 0);
}

static OPAQUE void in_one_frame(unsigned bytes)
{
    uint32_t frame[bytes / 4];

    fill(frame, bytes, 1);
    act();
    assert(holds(frame, bytes, 1));
}

static OPAQUE unsigned run_away(unsigned depth)
{
    volatile unsigned frame[8];

    frame[0] = depth;
    return depth == ~0u ? 0 : run_away(depth + 1) + frame[0];
}

static void on_out_of_stack(enum mtss_reason reason)
{
    const char *text = reason == MTSS_EVICTED ? "evicted\n" : "no room\n";

    assert(stack_pointer() - (uintptr_t)handler_stack < sizeof handler_stack);
    assert(write(STDOUT_FILENO, text, strlen(text)) > 0);
    if (!strcmp(*rescue_step, "restart"))
        longjmp(restart, 1);
    if (!strcmp(*rescue_step, "recurse"))
        run_away(0);
}

static OPAQUE void with_rescue(void)
{
    rescue_step = step++;
    assert(mtss_on_out_of_stack(on_out_of_stack, handler_stack, sizeof handler_stack) == 0);
    if (setjmp(restart))
        while (strcmp(*step++, "restarted"))
            continue;
    assert_limit_is_right();
    act();
}

static void show(void)
{
    const struct mtss_task_stats *stats = figures();

    print(stats->pages_borrowed, ' ');
    print(stats->pages_lent, ' ');
    print(stack_pointer(), '\n');
}

static OPAQUE void spin(unsigned ms)
{
    static struct timespec start, now;

    clock_gettime(CLOCK_MONOTONIC, &start);
    do
        clock_gettime(CLOCK_MONOTONIC, &now);
    while ((now.tv_sec - start.tv_sec) * 1000 + (now.tv_nsec - start.tv_nsec) / 1000000 < (long)ms);
}

static OPAQUE void run_child(void)
{
    char **arguments = step - 1;
    int status;

    while (strcmp(*step++, "end"))
        continue;
    arguments[0] = program;
    step[-1] = NULL;
    if (vfork() == 0)
        _exit(execv(program, arguments));
    assert(wait(&status) > 0 && status == 0);
}

static OPAQUE void act(void)
{
    while (*step) {
        const char *word = *step++;

        if (!strcmp(word, "up"))
            return;
        if (!strcmp(word, "down")) {
            descend(atoi(*step++) / LEVEL_BYTES, act);
        } else if (!strcmp(word, "frame")) {
            in_one_frame(atoi(*step++));
        } else if (!strcmp(word, "say")) {
            assert(close(creat(*step++, 0600)) == 0);
        } else if (!strcmp(word, "await")) {
            for (step++; access(step[-1], F_OK);)
                usleep(500);
        } else if (!strcmp(word, "sleep")) {
            usleep(atoi(*step++) * 1000);
        } else if (!strcmp(word, "show")) {
            show();
        } else if (!strcmp(word, "spin")) {
            spin(atoi(*step++));
        } else if (!strcmp(word, "count")) {
            while (counted < 300000)
                counted++;
        } else if (!strcmp(word, "child")) {
            run_child();
        } else if (!strcmp(word, "runaway")) {
            run_away(0);
        } else if (!strcmp(word, "die")) {
            kill(getpid(), SIGKILL);
        } else {
            assert(!strcmp(word, "rescue"));
            with_rescue();
        }
    }
}

int main(int, char **argv)
{
    assert(chdir("/tmp") == 0);
    program = argv[0];
    step = argv + 1;
    act();
    return 0;
}

#include "supervise.h"

#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "start.h"

#define NEVER UINT64_MAX

/* Without a pause, a task shorter than its time slice could repeat for ever ahead of the rest. */
#define RESTART_PAUSE_US 250

struct progress {
    const struct job *job;
    int device;
    struct testbed_report *report;
    slot_set unfinished; /* The tasks that have yet to end for the first time. */
    pid_t pid[MTSS_MAX_SLOTS];
    uint64_t due_us[MTSS_MAX_SLOTS];
};

static sigset_t awaited;

static slot_set only(unsigned slot)
{
    return (slot_set)1 << slot;
}

static uint64_t now_us(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * UINT64_C(1000000) + now.tv_nsec / 1000;
}

/* `stream` is 0 for standard output and 1 for standard error. */
static int open_output(const struct progress *progress, unsigned slot, unsigned stream)
{
    int fd;

    if (progress->report->task[slot].completions)
        fd = open("/dev/null", O_WRONLY | O_CLOEXEC);
    else if (progress->job->mode == MODE_HOST)
        fd = ioctl(progress->device, TESTBED_OPEN_STREAM, 2 * slot + stream);
    else
        fd = open("/dev/console", O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        err(1, "a task's output");
    return fd;
}

static void start(struct progress *progress, unsigned slot)
{
    int out = open_output(progress, slot, 0);
    int err = open_output(progress, slot, 1);
    pid_t pid = start_task(progress->job, slot, out, err);

    close(out);
    close(err);
    progress->due_us[slot] = NEVER;
    if (pid > 0) {
        progress->pid[slot] = pid;
    } else {
        progress->report->task[slot].start_errno = -pid;
        progress->unfinished = 0;
    }
}

/* Collect every process that has ended, orphans too. */
static void reap(struct progress *progress)
{
    pid_t pid;
    int status;

    while ((pid = waitpid(-1, &status, WNOHANG | __WALL)) > 0) {
        for (unsigned slot = 0; slot < progress->job->group.slots; slot++) {
            if (progress->pid[slot] != pid)
                continue;

            bool succeeded = task_succeeded(&progress->job->task[slot], status);

            progress->pid[slot] = 0;
            progress->unfinished &= ~only(slot);
            progress->report->task[slot].completions++;
            progress->report->task[slot].wait_status = status;
            if (progress->job->repeat && succeeded)
                progress->due_us[slot] = now_us() + RESTART_PAUSE_US;
            if (progress->job->fail_fast && !succeeded)
                progress->unfinished = 0;
        }
    }
}

static unsigned next_due(const struct progress *progress)
{
    unsigned next = 0;

    for (unsigned slot = 1; slot < progress->job->group.slots; slot++)
        if (progress->due_us[slot] < progress->due_us[next])
            next = slot;
    return next;
}

/* Sleep until a child ends, at most `span_us`. Returns false if the console interrupted. */
static bool await(uint64_t span_us)
{
    struct timespec span = {.tv_sec = span_us / 1000000, .tv_nsec = span_us % 1000000 * 1000};

    return sigtimedwait(&awaited, NULL, &span) != SIGINT;
}

static void kill_leftovers(void)
{
    kill(-1, SIGKILL);
    while (waitpid(-1, NULL, __WALL) > 0)
        continue;
}

void supervise_prepare(void)
{
    sigemptyset(&awaited);
    sigaddset(&awaited, SIGCHLD);
    sigaddset(&awaited, SIGINT);
    sigprocmask(SIG_BLOCK, &awaited, NULL);
}

void supervise(const struct job *job, slot_set chosen, int device, struct testbed_report *report)
{
    static struct progress progress;

    while (sigtimedwait(&awaited, NULL, &(struct timespec){0}) > 0)
        continue; /* A Ctrl-C at the shell's prompt is not meant for these tasks. */

    uint64_t begin = now_us();
    uint64_t deadline = begin + job->timeout_us;

    memset(report, 0, sizeof *report);
    progress = (struct progress){.job = job, .device = device, .report = report};
    for (unsigned slot = 0; slot < job->group.slots; slot++) {
        progress.unfinished |= chosen & only(slot);
        progress.due_us[slot] = chosen & only(slot) ? begin + job->task[slot].start_us : NEVER;
    }

    for (uint64_t now = begin; progress.unfinished && now < deadline; now = now_us()) {
        unsigned next = next_due(&progress);
        uint64_t due = progress.due_us[next];

        if (due <= now)
            start(&progress, next);
        else if (!await((due < deadline ? due : deadline) - now))
            break;
        reap(&progress);
        ioctl(device, TESTBED_REPORT, report);
    }
    kill_leftovers();
}

bool all_succeeded(const struct job *job, const struct testbed_report *report)
{
    for (unsigned slot = 0; slot < job->group.slots; slot++) {
        const struct testbed_task *task = &report->task[slot];

        if (!task->completions || !task_succeeded(&job->task[slot], task->wait_status))
            return false;
    }
    return true;
}

void print_report(const struct job *job, slot_set chosen, const struct testbed_report *report)
{
    for (unsigned slot = 0; slot < job->group.slots; slot++) {
        const struct testbed_task *task = &report->task[slot];
        int status = task->wait_status;

        if (!(chosen & only(slot)))
            continue;
        printf("%s: ", job->task[slot].name);
        if (task->start_errno)
            printf("could not start (%s)\n", strerror(task->start_errno));
        else if (!task->completions)
            printf("stopped before its end\n");
        else if (task_succeeded(&job->task[slot], status))
            printf("ok\n");
        else if (WIFEXITED(status))
            printf("failed (exit code %d)\n", WEXITSTATUS(status));
        else if (WTERMSIG(status) == MTSS_SIGNAL)
            printf("out-of-stack\n");
        else
            printf("crashed (%s)\n", strsignal(WTERMSIG(status)));
    }
}

#include "start.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * A child execs between init and the tasks: no running task can hold it up, and init preempts it
 * to give it its own policy before it runs any of its program.
 */
enum { PRIORITY_TASK = 10, PRIORITY_EXEC = 98, PRIORITY_INIT = 99 };

/* The kernel's struct sched_attr, whose header clashes with the libc's <sched.h>. */
struct scheduling {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime_ns, deadline_ns, period_ns;
};

static int schedule(pid_t pid, int policy, uint32_t priority, uint32_t slice_us)
{
    struct scheduling wanted = {.size = sizeof wanted, .policy = policy};

    if (policy == SCHED_OTHER)
        wanted.runtime_ns = slice_us * UINT64_C(1000);
    else
        wanted.priority = priority;
    return syscall(__NR_sched_setattr, pid, &wanted, 0);
}

void take_top_priority(void)
{
    if (schedule(0, SCHED_FIFO, PRIORITY_INIT, 0))
        err(1, "sched_setattr");
}

/* Runs in the vfork child. Returns only on failure. */
static void become_task(const struct job *job, unsigned slot, const char *folder, int out, int err)
{
    static char *const environment[] = {"HOME=.", "TMPDIR=/tmp", NULL};
    const struct task *task = &job->task[slot];
    int in = open(task->input, O_RDONLY | O_CLOEXEC);
    sigset_t none;

    sigemptyset(&none);
    if (in < 0 || dup2(in, 0) < 0 || dup2(out, 1) < 0 || dup2(err, 2) < 0)
        return;
    if (chdir(folder) || setsid() < 0 || sigprocmask(SIG_SETMASK, &none, NULL))
        return;
    if (schedule(0, SCHED_FIFO, PRIORITY_EXEC, 0) || syscall(MTSS_SYSCALL, MTSS_ASSIGN, slot, 0))
        return;
    /* As an ordinary user, a task can neither report a result nor outrank init. */
    if (setgid(job->user) || setuid(job->user))
        return;
    execve(task->argv[0], task->argv, environment);
}

pid_t start_task(const struct job *job, unsigned slot, int out, int err)
{
    static volatile int failure; /* The child shares our memory until it execs. */
    static bool started[MTSS_MAX_SLOTS];
    const struct task *task = &job->task[slot];
    const char *volatile folder = job->repeat && started[slot] ? task->repeat_folder : task->folder;

    started[slot] = true;
    failure = 0;
    pid_t pid = vfork();
    if (pid == 0) {
        become_task(job, slot, folder, out, err);
        failure = errno;
        _exit(127);
    }
    if (pid < 0)
        return -errno;
    if (failure) {
        waitpid(pid, NULL, 0);
        return -failure;
    }
    /* A lowered priority puts a process first in its queue, and a raised one last. */
    if (job->policy != SCHED_OTHER)
        schedule(pid, job->policy, PRIORITY_TASK - 1, 0);
    schedule(pid, job->policy, PRIORITY_TASK, job->task[slot].slice_us);
    return pid;
}

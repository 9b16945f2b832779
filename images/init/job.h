/* The job: what testbed/machine/linux/job.py asks init to run. */
#ifndef INIT_JOB_H
#define INIT_JOB_H

#include <linux/mtss.h>
#include <stdbool.h>
#include <stdint.h>

enum mode {
    MODE_HOST,    /* Output and results go to the host. */
    MODE_CONSOLE, /* They go to the console, and the machine then stops. */
    MODE_SHELL,   /* A shell on the console starts tasks on request. */
};

struct task {
    const char *name;
    const char *folder;
    const char *repeat_folder; /* In place of `folder`, once the task has ended and starts again. */
    const char *input;
    uint32_t start_us; /* Counted from the start of the job. */
    uint32_t slice_us; /* Under SCHED_OTHER. */
    char **argv;       /* argv[0] is the program's path. */

    uint8_t exit_codes[256 / 8]; /* A bit for each code that counts as success. */
};

struct job {
    enum mode mode;
    uint64_t timeout_us;
    bool repeat;
    bool fail_fast;
    bool list_files;
    int policy;
    uint32_t round_robin_ms; /* 0 keeps the kernel's default. */
    uint32_t user;
    struct mtss_group_config group;
    struct task task[MTSS_MAX_SLOTS];
};

/* Read the job from a file of NUL-terminated fields. Does not return if that fails. */
void job_read(struct job *job, const char *path);

/* Whether the task succeeded, given the status that waitpid() reported for it. */
bool task_succeeded(const struct task *task, int wait_status);

#endif

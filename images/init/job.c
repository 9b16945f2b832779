/* Reads the job file. The order of its fields is that of testbed/machine/linux/job.py. */
#include "job.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>

static char *text(FILE *file)
{
    char *field = NULL;
    size_t size = 0;

    if (getdelim(&field, &size, '\0', file) < 0)
        errx(1, "the job file ends early");
    return field;
}

static uint64_t number(FILE *file)
{
    char *field = text(file);
    uint64_t value = strtoull(field, NULL, 10);

    free(field);
    return value;
}

static void read_task(FILE *file, struct task *task, struct mtss_slot_config *slot)
{
    slot->stack_bytes = number(file);
    slot->flags = number(file) ? 0 : MTSS_SLOT_NO_LEND;
    slot->flags |= number(file) ? MTSS_SLOT_SHARED_LOCALS : 0;
    slot->flags |= number(file) ? MTSS_SLOT_PINNED : 0;
    slot->page_size = number(file);
    task->name = text(file);
    task->folder = text(file);
    task->repeat_folder = text(file);
    task->input = text(file);
    for (size_t codes = number(file); codes; codes--) {
        uint8_t code = number(file);

        task->exit_codes[code / 8] |= 1 << code % 8;
    }
    task->start_us = number(file);
    task->slice_us = number(file);

    size_t count = number(file);
    task->argv = calloc(count + 1, sizeof *task->argv);
    if (!task->argv)
        err(1, "arguments");
    for (size_t i = 0; i < count; i++)
        task->argv[i] = text(file);
}

void job_read(struct job *job, const char *path)
{
    struct mtss_group_config *group = &job->group;
    FILE *file = fopen(path, "r");

    if (!file)
        err(1, "%s", path);
    job->mode = number(file);
    job->timeout_us = number(file);
    job->repeat = number(file);
    job->fail_fast = number(file);
    job->list_files = number(file);
    job->policy = number(file);
    job->round_robin_ms = number(file);
    job->user = number(file);
    group->flags |= number(file) ? MTSS_GROUP_SHARE : 0;
    group->flags |= number(file) ? MTSS_GROUP_HEAP : 0;
    group->flags |= number(file) ? MTSS_GROUP_SWAP : 0;
    group->flags |= number(file) ? MTSS_GROUP_SPILL : 0;
    group->policy = number(file);
    group->flags |= number(file) ? MTSS_GROUP_WORST_CASE : 0;
    group->page_size = number(file);
    group->pool_bytes = number(file);
    group->wait_ms = number(file);
    group->slots = number(file);
    if (group->slots > MTSS_MAX_SLOTS)
        errx(1, "the job has too many tasks");
    for (unsigned slot = 0; slot < group->slots; slot++)
        read_task(file, &job->task[slot], &group->slot[slot]);
    fclose(file);
}

bool task_succeeded(const struct task *task, int wait_status)
{
    unsigned code = WEXITSTATUS(wait_status);

    return WIFEXITED(wait_status) && task->exit_codes[code / 8] >> code % 8 & 1;
}

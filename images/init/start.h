/* Starting one task. */
#ifndef INIT_START_H
#define INIT_START_H

#include <sys/types.h>

#include "job.h"

/* Put init above every task, so that it can always preempt them. */
void take_top_priority(void);

/* Start a slot's task with these descriptors for its output. Returns its pid, or -errno. */
pid_t start_task(const struct job *job, unsigned slot, int out, int err);

#endif

/* Running a job's tasks to their end. */
#ifndef INIT_SUPERVISE_H
#define INIT_SUPERVISE_H

#include <linux/testbed.h>

#include "job.h"

/* A set of tasks: bit n stands for slot n. */
typedef uint64_t slot_set;
#define ALL_SLOTS UINT64_MAX

/* Block the signals that supervise() waits for. */
void supervise_prepare(void);

/*
 * Run the chosen tasks until each has ended, time is up or the console interrupts, and then kill
 * whatever is left. `device` is /dev/testbed.
 */
void supervise(const struct job *job, slot_set chosen, int device, struct testbed_report *report);

bool all_succeeded(const struct job *job, const struct testbed_report *report);

/* Say on the console how each of the chosen tasks ended. */
void print_report(const struct job *job, slot_set chosen, const struct testbed_report *report);

#endif

/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * The core on a PC, for tests. Tasks do not run on their stacks: a test steps each through checks,
 * calls and returns in any order, as a processor would between two preemptions.
 */
#ifndef MTSS_HOST_H
#define MTSS_HOST_H

#include "../../core/records.h"

/* Starts a task in the vacant stack. The registers are the caller's, and must outlive it. */
struct mtss_task *mtss_host_start(struct mtss_stack *stack, uint8_t id, uint32_t guard,
                                  struct mtss_registers *registers);

/*
 * A function's check for `need` bytes, with the slow path. Returns false if there is no room.
 * Otherwise they lie below sp, perhaps in another segment, and stay there whatever other tasks do.
 */
bool mtss_host_check(struct mtss_group *group, struct mtss_task *task, uint32_t need);

/* Builds the frame that was checked for. It lies from sp up. */
void mtss_host_push(struct mtss_task *task, uint32_t bytes);

/* Returns from the last frame to where sp was before its check. */
void mtss_host_return(struct mtss_task *task, uintptr_t sp);

/* The same across any number of frames, as longjmp does. */
bool mtss_host_jump(struct mtss_group *group, struct mtss_task *task, uintptr_t sp);

#endif

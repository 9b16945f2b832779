/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/* What the core asks of the host. This is about the least that a port can be. */
#ifndef MTSS_HOOKS_H
#define MTSS_HOOKS_H

#include "unused_hooks.h"

/* The program that uses this port defines these two, to follow who owns what. */
void mtss_host_granted(const struct mtss_task *task, uintptr_t low, uintptr_t high);
void mtss_host_revoked(const struct mtss_task *task, uintptr_t low, uintptr_t high);

static inline uintptr_t *mtss_port_current(struct mtss_task *task)
{
    return &task->segment;
}

static inline uintptr_t mtss_port_sp(const struct mtss_task *task)
{
    return task->registers->sp;
}

static inline uint32_t mtss_port_promise(const struct mtss_task *task)
{
    return task->registers->promise;
}

static inline void mtss_port_set_limit(struct mtss_task *task)
{
    task->registers->limit = ((struct mtss_segment *)task->segment)->limit;
}

static inline void mtss_port_granted(const struct mtss_task *task, uintptr_t low, uintptr_t high,
                                     bool is_new)
{
    (void)is_new;
    mtss_host_granted(task, low, high);
}

static inline void mtss_port_revoked(const struct mtss_task *task, uintptr_t low, uintptr_t high)
{
    mtss_host_revoked(task, low, high);
}

#endif

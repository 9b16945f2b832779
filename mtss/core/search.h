/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/* Finding room for a task that has overflowed. */
#ifndef MTSS_CORE_SEARCH_H
#define MTSS_CORE_SEARCH_H

#include "records.h"

/*
 * Takes back a paused task's cached segments, and works out what its stack can lend. A stack
 * pointer moves without telling the core, so before a search the port must call this for every
 * other task that has run since its last call.
 */
void mtss_refresh_lendable(struct mtss_group *group, struct mtss_task *task);

/*
 * Finds `bytes`, at most MTSS_MAX_STACK, and the reserve for the running task, whose segment is
 * `now`. Returns that segment if they now lie below `sp`; or a new, next one if they lie below
 * its header; or NULL if no gap is long enough.
 */
struct mtss_segment *mtss_find_segment(struct mtss_group *group, struct mtss_task *task,
                                       struct mtss_segment *now, uintptr_t sp, uint32_t bytes);

/* When a search has failed: takes back all tasks' spare pages, so that another may succeed. */
void mtss_trim_all(struct mtss_group *group);

/* Makes these free pages the task's next segment. */
struct mtss_segment *mtss_borrow(struct mtss_group *group, struct mtss_task *task,
                                 struct mtss_segment *now, const struct mtss_extent *extent);

#endif

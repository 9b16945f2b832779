/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * What the core asks of a system. A port is a folder on the include path with two headers:
 * mtss_config.h (see records.h), and mtss_hooks.h, which defines the functions below. They are
 * inline, so that one which does nothing costs nothing.
 */
#ifndef MTSS_CORE_PORT_H
#define MTSS_CORE_PORT_H

#include "records.h"

/* ---- Registers. The task is paused, or is the one that called the core. */

/* Returns where the address of the task's current segment is kept now. */
static inline uintptr_t *mtss_port_current(struct mtss_task *task);

static inline uintptr_t mtss_port_sp(const struct mtss_task *task);

/*
 * Returns the bytes below sp, the reserve included, that a check has promised the task where it is
 * paused. The margin always counts as promised, so 0 will do unless the check was a larger one.
 */
static inline uint32_t mtss_port_promise(const struct mtss_task *task);
#define MTSS_PROMISED_ALL 0x7fffffff

/* The limit of the task's current segment has changed: tell its code. */
static inline void mtss_port_set_limit(struct mtss_task *task);

/* ---- Segments that the port opened itself, which no page map records. */

/* Returns at least as many as the task has. */
static inline unsigned int mtss_port_count_unmapped(const struct mtss_task *task);

static inline bool mtss_port_is_unmapped(const struct mtss_task *task,
                                         const struct mtss_segment *segment);

/* Is it one that the task supplied, such as a signal stack? That may lie within a frame. */
static inline bool mtss_port_is_private(const struct mtss_task *task,
                                        const struct mtss_segment *segment);

static inline void mtss_port_drop_unmapped(struct mtss_task *task, struct mtss_segment *segment);

/* ---- Memory. */

/* Pages of the stack were freed. If it is vacant and none is lent, the port may free it too. */
static inline void mtss_port_pages_freed(struct mtss_stack *stack);

/* ---- Tracing, statistics and benchmarks. The core works without any of these. */

/* The task now owns [low, high): as a new segment, or below the one whose bottom was `high`. */
static inline void mtss_port_granted(const struct mtss_task *task, uintptr_t low, uintptr_t high,
                                     bool is_new);

/* The task no longer owns [low, high): a segment, or the low end of one. */
static inline void mtss_port_revoked(const struct mtss_task *task, uintptr_t low, uintptr_t high);

/* The task is about to take these pages, for a new segment or to extend one. */
static inline void mtss_port_taking(const struct mtss_task *task, const struct mtss_extent *extent,
                                    bool is_new);

/* It is about to give back a segment that has these pages. */
static inline void mtss_port_dropping(const struct mtss_task *task,
                                      const struct mtss_extent *extent);

static inline void mtss_port_gave(const struct mtss_task *task, const struct mtss_stack *stack,
                                  unsigned int pages);

/* True makes each overflow as slow as it can be: a least segment, found by the longest search. */
static inline bool mtss_port_worst_case(void);

#include "mtss_hooks.h"

#endif

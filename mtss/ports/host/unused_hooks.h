/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * For a port that opens no segments of its own, never frees a stack and keeps no statistics: its
 * mtss_hooks.h includes this, and is left with the registers and with tracing.
 */
#ifndef MTSS_UNUSED_HOOKS_H
#define MTSS_UNUSED_HOOKS_H

#define MTSS_UNUSED __attribute__((__unused__))

static inline unsigned int mtss_port_count_unmapped(MTSS_UNUSED const struct mtss_task *task)
{
    return 0;
}

static inline bool mtss_port_is_unmapped(MTSS_UNUSED const struct mtss_task *task,
                                         MTSS_UNUSED const struct mtss_segment *segment)
{
    return false;
}

static inline bool mtss_port_is_private(MTSS_UNUSED const struct mtss_task *task,
                                        MTSS_UNUSED const struct mtss_segment *segment)
{
    return false;
}

static inline void mtss_port_drop_unmapped(MTSS_UNUSED struct mtss_task *task,
                                           MTSS_UNUSED struct mtss_segment *segment)
{
}

static inline void mtss_port_pages_freed(MTSS_UNUSED struct mtss_stack *stack)
{
}

static inline void mtss_port_taking(MTSS_UNUSED const struct mtss_task *task,
                                    MTSS_UNUSED const struct mtss_extent *extent,
                                    MTSS_UNUSED bool is_new)
{
}

static inline void mtss_port_dropping(MTSS_UNUSED const struct mtss_task *task,
                                      MTSS_UNUSED const struct mtss_extent *extent)
{
}

static inline void mtss_port_gave(MTSS_UNUSED const struct mtss_task *task,
                                  MTSS_UNUSED const struct mtss_stack *stack,
                                  MTSS_UNUSED unsigned int pages)
{
}

static inline bool mtss_port_worst_case(void)
{
    return false;
}

#endif

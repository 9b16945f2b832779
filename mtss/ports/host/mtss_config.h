/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/* The host port's part of the core's records. Its "processor" is the code in host.c. */
#ifndef MTSS_CONFIG_H
#define MTSS_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MTSS_ADDRESS_BYTES   __SIZEOF_POINTER__
#define MTSS_RED_ZONE        16
#define MTSS_EXCEPTION_FRAME 0

#define MTSS_PORT_TASK_FIELDS                                                                      \
    bool stale : 1; /* has run since its lendable pages were counted */                            \
    struct mtss_registers *registers;
#define MTSS_PORT_STACK_FIELDS
#define MTSS_PORT_GROUP_FIELDS

struct mtss_registers {
    uintptr_t sp, limit;
    uint32_t promise; /* of a large check that has passed, until its frame is built */
};

#endif

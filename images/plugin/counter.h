/* Counters that translated code changes inline, with no call into the plugin. */
#pragma once

#include "qemu_api.h"

struct counter {
    struct qemu_entry entry; /* for QEMU */
    uint64_t *value;         /* for us */
};

/* A counter that lasts until QEMU exits. */
struct counter counter_new_lasting(void);

/* A counter that lasts until counters_discard(). */
struct counter counter_new(void);

void counters_discard(void);

/* The share group's stack memory. A later area may lie inside an earlier one. */
#pragma once

#include <glib.h>
#include <stdint.h>

struct area {
    uint32_t low;
    uint32_t high;
    int slot;
};

void areas_add(uint32_t low, uint32_t high, int slot);
void areas_remove(uint32_t low, uint32_t high);

/*
 * Returns the innermost area that holds `low`, or NULL, and lowers `*high` to where the answer
 * may change.
 */
const struct area *areas_find(uint32_t low, uint32_t *high);

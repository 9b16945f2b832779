/* Each task's user-mode costs, by instruction. */
#pragma once

#include "cost.h"

void profile_add(unsigned slot, uint32_t offset, const struct cost *each, uint64_t times);
void profile_write(GString *json);

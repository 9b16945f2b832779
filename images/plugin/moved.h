/*
 * Catches a task that touches another's frames while swapping has moved them. Without an MMU the
 * guest cannot: the access succeeds, and finds some other task's bytes.
 *
 * All of it is idle without the option.
 */
#pragma once

#include "decode.h"
#include "member.h"

void moved_translate(const struct code *);

/* These frames of the holder's program are not at their addresses, until it is fetched. */
void moved_add(const struct member *holder, uint32_t low, uint32_t high);
void moved_forget(const struct member *holder);
bool moved_away(const struct member *, uint32_t address);

/* The current member reads these bytes by other means than an instruction. */
void moved_read(uint32_t address, uint32_t bytes);

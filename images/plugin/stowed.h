/* The audit's copy of a stowed member's frames, which must come back unchanged. */
#pragma once

#include "member.h"

void stowed_remember(const struct member *);

/* Returns the address of a byte that differs from the copy, or 0. Drops the copy. */
uint32_t stowed_compare(const struct member *);

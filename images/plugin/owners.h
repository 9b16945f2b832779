/* The audit's own map of who owns each byte of stack memory. */
#pragma once

#include <stdint.h>

/* Any other owner is a member's id. */
enum { NOT_STACK = 0, UNOWNED = 255 };

uint8_t owner_of(uint32_t address);

/* Within the range, give the bytes of one owner to another. */
void owners_transfer(uint32_t low, uint32_t high, uint8_t from, uint8_t to);

/* Take the range out of the map, but for what an area still covers. */
void owners_forget(uint32_t low, uint32_t high);

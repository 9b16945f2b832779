/*
 * The audit: each byte of stack memory has one owner, and a member touches only what it owns.
 * It knows nothing of checks or limits. docs/debugging.md gives the rules.
 *
 * All of it is idle without the option.
 */
#pragma once

#include "decode.h"
#include "member.h"

void audit_translate(const struct code *);

/* After areas.c has seen the event. */
void audit_area(uint32_t low, uint32_t high);
void audit_area_end(uint32_t low, uint32_t high);

/* Before stack.c sees the event. */
void audit_grant(const struct member *, uint32_t low, uint32_t high);
void audit_open(const struct member *member, uint32_t high); /* a new segment, once granted */
void audit_revoke(const struct member *, uint32_t low, uint32_t high);
void audit_leave(const struct member *);
void audit_stow(const struct member *);
void audit_fetch(const struct member *);
void audit_resume(uint32_t pc, uint32_t sp);

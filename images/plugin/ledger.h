/*
 * Who pays for the instructions that run.
 *
 * Whatever changes the payer must come after all earlier costs are charged: see tallies_settle().
 */
#pragma once

#include "cost.h"
#include "member.h"

/* The CPU is in user mode. */
extern bool ledger_in_user;

/* The kernel is swapping frames for the current member, who pays as for a call of its own. */
extern bool ledger_swapping;

void ledger_open(unsigned slot);
void ledger_charge(uint32_t address, const struct cost *each, uint64_t times);
void ledger_record_peak(const struct member *);

void ledger_enter_user(void);
void ledger_enter_kernel(bool mtss_call);
void ledger_enter_interrupt(void);
void ledger_leave_interrupt(void);

void ledger_write(GString *json);

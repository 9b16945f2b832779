/*
 * What lender.c and thief.c share.
 *
 * The lender puts a breakpoint on one of its own instructions and calls a subject. The thief
 * traces it, so the kernel switches the lender out exactly there, as at a timer interrupt. The
 * thief puts the instruction back, takes every page that it can, and holds them while the lender
 * finishes. With no MMU it reaches the lender's memory directly.
 */
#ifndef EXPERIMENT_H
#define EXPERIMENT_H

#include <signal.h>
#include <sys/types.h>

#include "../common/frames.h"

#define MAILBOX "/tmp/experiment"

#ifdef __thumb2__
typedef uint16_t code_unit;
#define BREAKPOINT 0xbe00 /* bkpt, which no IT block makes conditional */
#else
typedef uint32_t code_unit;
#define BREAKPOINT 0xe7f001f0
#endif

/* The lender stops with this signal to have the thief take all, or give all back. */
#define SIGNAL_THIEF         SIGUSR2
#define SIGNAL_AT_BREAKPOINT SIGUSR1

struct experiment {
    pid_t lender;
    uintptr_t own_stack; /* an address in it, to tell the group's memory from the heap */
    bool by_signal;      /* send a signal at the breakpoint, and steal during its handler */
    bool traced;
    code_unit *place;
    code_unit instruction;
    bool interrupted;
};

#endif

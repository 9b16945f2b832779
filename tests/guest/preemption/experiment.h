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

#define MAILBOX    "/tmp/experiment"
#define BREAKPOINT 0xe7f001f0

/* The lender stops with this signal to have the thief take all, or give all back. */
#define SIGNAL_THIEF         SIGUSR2
#define SIGNAL_AT_BREAKPOINT SIGUSR1

struct experiment {
    pid_t lender;
    uintptr_t own_stack; /* an address in it, to tell the group's memory from the heap */
    bool by_signal;      /* send a signal at the breakpoint, and steal during its handler */
    bool traced;
    uint32_t *place;
    uint32_t instruction;
    bool interrupted;
};

#endif

/* How the CPU enters the kernel and leaves its interrupts. The back end defines these. */
#pragma once

#include "decode.h"

enum { SYSTEM_CALL_NUMBER = 7 }; /* the register that holds it */

/* Call this from the kernel, once it has booted. */
void exceptions_init(void);

/* For a block of the kernel: the first before it is given its counters, the second after. */
void exceptions_watch_entry(const struct code *);
void exceptions_watch_exit(const struct code *);

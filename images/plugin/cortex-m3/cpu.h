/* The facts of an M-profile core that the shared code needs. */
#pragma once

#define STATUS_NAME "xpsr"

/* The mode is the number of the active exception. Linux runs wholly in handlers. */
enum { MODE_MASK = 0x1ff, MODE_USER = 0, MODE_IN_CPSR = false };

/* The bytes that the CPU pushes on a task's stack at an exception. */
enum { EXCEPTION_FRAME = 32 };

/* The facts of a classic ARM core that the shared code needs. */
#pragma once

#define STATUS_NAME "cpsr"

enum { MODE_MASK = 0x1f, MODE_USER = 0x10, MODE_IN_CPSR = true };

/* The bytes that the CPU pushes on a task's stack at an exception. */
enum { EXCEPTION_FRAME = 0 };

/*
 * The audit of the frame that an M-profile CPU pushes on a task's stack at an exception.
 *
 * An interrupt may come at any instruction, so the frame must fit wherever sp goes, and not only
 * where one did come. All of this is idle on a CPU that pushes nothing.
 */
#pragma once

#include "decode.h"

void exception_frame_translate(const struct code *);

/* The CPU has pushed a frame. These are the task's r0 to r15 and status from before that. */
void exception_frame_pushed(const uint32_t *registers);

/* The task resumes, from a frame that the kernel may have written anywhere. */
void exception_frame_popped(uint32_t pc, uint32_t sp);

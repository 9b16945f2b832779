/*
 * Which program has been given a pointer into which other's frames.
 *
 * A pointer is a word whose value lies in a live frame of the program that stores it. It is
 * followed through memory, and through the kernel's copies, as in a pipe. Another program holds
 * it from the moment that it loads the word until the frame is gone.
 */
#pragma once

#include "member.h"

/* Before the first member joins: pointers into this memory matter. */
void pointers_cover(uint32_t low, uint32_t high);

/* The current member, or the kernel on its behalf, has loaded or stored a word. */
void pointers_follow(uint32_t address, uint32_t value, bool store, bool user_mode);

/*
 * The kernel has stored a word for its own use. It may equal a pointer that lay there before, but
 * it is not that pointer.
 */
void pointers_overwrite(uint32_t address, uint32_t value);

/* Another member is about to run. */
void pointers_switch(void);

/* Forget the pointers to those frames of the member that are gone. */
void pointers_expire(const struct member *owner);
void pointers_leave(const struct member *);

bool pointers_any_held(void);

/* Whether the current program holds a pointer into the frames of the owner's program. */
bool pointers_held(const struct member *owner);

/* Returns a member to which the current program holds a pointer, and whose frame is here; or NULL.
 */
const struct member *pointers_target(uint32_t address);

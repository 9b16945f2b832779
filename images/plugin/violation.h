/* The first finding of the audit or of moved.c, which ends all measuring. */
#pragma once

#include "member.h"

struct violation {
    const char *kind;
    uint32_t address;
    bool store;
    uint32_t pc;
    const struct member *member;
    int other_slot;
    bool through_pointer;      /* to the other's live frame, by a task that has not overflowed */
    const uint32_t *registers; /* NULL if they are those of the CPU */
};

/* Write the results, then hold the guest until whoever listens has had time to stop it. */
void violation_report(const struct violation *);

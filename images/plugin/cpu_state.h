/*
 * A short cut to the guest's registers.
 *
 * Reading one through the plugin API takes as long as running 20 guest instructions, which would
 * make code that is rich in multiplies several times slower. So we find the registers in QEMU's own
 * CPU object, by their values, and check that view against the API at the first probe events. If it
 * cannot be found, or is ever wrong, the API serves instead: slower, with the same counts.
 */
#pragma once

#include <stdint.h>

/* The start of QEMU 10.0's CPUARMState. */
struct cpu_state {
    uint32_t registers[16];
    uint32_t unused_1[70];
    uint32_t status; /* the CPSR, without its flags and interrupt masks */
    uint32_t unused_2[43];
    uint32_t carry;    /* 0 or 1 */
    uint32_t overflow; /* in bit 31 */
    uint32_t negative; /* in bit 31 */
    uint32_t nonzero;
};

/* NULL unless it has been found, and has agreed with the API so far. */
extern const struct cpu_state *cpu_state;

/* Call this where the registers hold telling values. */
void cpu_state_check(void);

/* Returns NZCV as a number. */
static inline unsigned cpu_state_flags(const struct cpu_state *state)
{
    return (state->negative >> 31) << 3 | !state->nonzero << 2 | state->carry << 1 |
           state->overflow >> 31;
}

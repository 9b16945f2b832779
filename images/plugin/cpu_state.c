#include "cpu_state.h"

#include <string.h>

#include "guest.h"

/* QEMU exports this for its modules. It is no part of the plugin API, and may be absent. */
extern void *qemu_get_cpu(int index) __attribute__((weak));

/* The registers are near the start of the CPU object, which is over 64 KiB long. */
enum { SEARCH_BYTES = 32 << 10, CHECKS = 256 };

const struct cpu_state *cpu_state;

static bool agrees(const struct cpu_state *state, const uint32_t *registers)
{
    return memcmp(state->registers, registers, PC * sizeof *registers) == 0 &&
           (!MODE_IN_CPSR || (state->status & MODE_MASK) == (registers[STATUS] & MODE_MASK)) &&
           cpu_state_flags(state) == registers[STATUS] >> FLAGS_SHIFT;
}

static const struct cpu_state *search(const uint32_t *registers)
{
    const char *cpu = qemu_get_cpu ? qemu_get_cpu(0) : NULL;

    for (size_t offset = 0; cpu && offset < SEARCH_BYTES; offset += sizeof(uint64_t)) {
        if (agrees((const void *)(cpu + offset), registers))
            return (const void *)(cpu + offset);
    }
    return NULL;
}

void cpu_state_check(void)
{
    static unsigned checks;
    uint32_t registers[REGISTERS];

    if (checks == CHECKS)
        return;
    for (unsigned number = 0; number < REGISTERS; number++)
        registers[number] = guest_register_by_api(number);
    if (checks++ == 0)
        cpu_state = search(registers);
    if (!cpu_state || !agrees(cpu_state, registers)) {
        g_printerr("mtss plugin: this QEMU's CPU state is unfamiliar, so counting is slower\n");
        cpu_state = NULL;
        checks = CHECKS;
    }
}

#include "guest.h"

#include <string.h>

#include "cpu_state.h"

G_STATIC_ASSERT(G_BYTE_ORDER == G_LITTLE_ENDIAN); /* as the guest is */

static struct qemu_plugin_register *handles[PROCESS_SP + 1];
static GByteArray *register_buffer, *memory_buffer;

void guest_init(void)
{
    static const char *const names[] = {"r0",  "r1", "r2", "r3", "r4",          "r5",
                                        "r6",  "r7", "r8", "r9", "r10",         "r11",
                                        "r12", "sp", "lr", "pc", STATUS_NAME, "psp"};
    g_autoptr(GArray) known = qemu_plugin_get_registers();

    for (unsigned number = 0; number < REGISTERS + (EXCEPTION_FRAME > 0); number++) {
        for (unsigned i = 0; i < known->len; i++) {
            struct qemu_register_name *entry = &g_array_index(known, struct qemu_register_name, i);
            if (strcmp(entry->name, names[number]) == 0)
                handles[number] = entry->handle;
        }
        if (!handles[number])
            g_error("the CPU has no register %s", names[number]);
    }
    register_buffer = g_byte_array_new();
    memory_buffer = g_byte_array_new();
}

__attribute__((noinline)) uint32_t guest_register_by_api(unsigned number)
{
    uint32_t value;

    register_buffer->len = 0;
    qemu_plugin_read_register(handles[number], register_buffer);
    memcpy(&value, register_buffer->data, sizeof value);
    return value;
}

uint32_t guest_register(unsigned number)
{
    return cpu_state && number < PC ? cpu_state->registers[number] : guest_register_by_api(number);
}

unsigned guest_flags(void)
{
    return cpu_state ? cpu_state_flags(cpu_state) : guest_register_by_api(STATUS) >> FLAGS_SHIFT;
}

bool guest_in_user_mode(void)
{
    return (guest_register(STATUS) & MODE_MASK) == MODE_USER;
}

const uint8_t *guest_bytes(uint32_t address, uint32_t count)
{
    bool read = qemu_plugin_read_memory_vaddr(address, memory_buffer, count);
    return read ? memory_buffer->data : NULL;
}

uint32_t guest_word(uint32_t address)
{
    uint32_t value = 0;
    const uint8_t *bytes = guest_bytes(address, sizeof value);

    if (bytes)
        memcpy(&value, bytes, sizeof value);
    return value;
}

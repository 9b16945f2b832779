/* Reading the guest's registers and memory. Only callbacks on the CPU's thread may do so. */
#pragma once

#include "cpu.h"
#include "qemu_api.h"

enum { IP = 12, SP = 13, LR = 14, PC = 15, STATUS = 16, REGISTERS = 17 };
enum { PROCESS_SP = REGISTERS }; /* only where there are exception frames */
enum { FLAGS_SHIFT = 28 }; /* in the status register */

void guest_init(void);

/* The PC is not kept up to date within a block: take it from the translation instead. */
uint32_t guest_register(unsigned number);
uint32_t guest_register_by_api(unsigned number);

/* Returns NZCV as a number. */
unsigned guest_flags(void);

bool guest_in_user_mode(void);

/* Returns NULL if the bytes cannot be read. They last until the next read of memory. */
const uint8_t *guest_bytes(uint32_t address, uint32_t count);

/* Returns 0 if the word cannot be read. */
uint32_t guest_word(uint32_t address);

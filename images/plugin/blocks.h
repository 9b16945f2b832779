/* Fast counting: costs are worked out when a block is translated, and only tallied as it runs. */
#pragma once

#include "decode.h"

void blocks_init(void);
void blocks_translate(const struct code *);

/* An exception came before the instruction at `address` had started. */
void blocks_interrupted(uint32_t address);

/* QEMU has thrown away all translated code. */
void blocks_discard(void);

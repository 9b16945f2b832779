/* The tasks' standard output and error, a file for each stream. */
#pragma once

#include <stdint.h>

void output_append(uint32_t stream, uint32_t address, uint32_t bytes);

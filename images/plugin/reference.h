/* Plain counting: a callback reads the registers at every instruction. It checks blocks.c. */
#pragma once

#include "decode.h"

void reference_translate(const struct code *);

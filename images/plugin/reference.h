/* Plain counting: a callback reads the registers at every instruction. It checks blocks.c. */
#pragma once

#include "qemu_api.h"

void reference_translate(struct qemu_plugin_tb *);

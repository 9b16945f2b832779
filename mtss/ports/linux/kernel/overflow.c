// SPDX-License-Identifier: GPL-2.0
/*
 * The files that an overflow passes through, compiled as one so that the path
 * of a fresh borrow can be a single function: see borrow_for_check().
 */
#include "internal.h"

#include <mtss/core/core.c>

#include "room.c"
#include "syscall.c"

/*
 * What libgcc needs to know of the target.  It stands in for the headers that only GCC's own
 * build tree has, so that libgcc can be built apart from the compiler.
 */
#ifdef __ASSEMBLER__
// clang-format off
.cfi_sections .debug_frame
// clang-format on
#else
#include <float.h>
#include <limits.h>
#include <stddef.h>
#include <stdlib.h>

#define MIN_UNITS_PER_WORD 4
#define UNITS_PER_WORD 4
#define HAVE_GAS_HIDDEN 1
#define gcc_assert(condition) ((void)0)

#include "config/arm/bpabi-lib.h"
#endif

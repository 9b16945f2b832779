/* SPDX-License-Identifier: MIT OR GPL-2.0-or-later */
/*
 * The whole core, as one unit. A port compiles this file alone, or includes it beside its own
 * handling of an overflow, so that the path of a borrow can be inlined into one function.
 */
#include "group.c"
#include "pages.c"
#include "search.c"
#include "segments.c"

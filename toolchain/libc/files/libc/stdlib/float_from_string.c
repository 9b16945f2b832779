/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* strtod, strtof and strtold.  They are weak, so that a program can bring its own of one. */
#include <ctype.h>
#include <stdlib.h>

#define CHARACTER char
#define IS_SPACE  isspace
#include "float_from_text.h"

double weak_function strtod(const char *string, char **end)
{
    return read_double(string, end);
}
libc_hidden_weak(strtod)

    float weak_function strtof(const char *string, char **end)
{
    return read_float(string, end);
}

long double weak_function strtold(const char *string, char **end)
{
    return read_double(string, end);
}

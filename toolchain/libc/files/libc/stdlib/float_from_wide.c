/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* wcstod, wcstof and wcstold.  They are weak, so that a program can bring its own of one. */
#include <wchar.h>
#include <wctype.h>

#define CHARACTER wchar_t
#define IS_SPACE  iswspace
#include "float_from_text.h"

double weak_function wcstod(const wchar_t *string, wchar_t **end)
{
    return read_double(string, end);
}

float weak_function wcstof(const wchar_t *string, wchar_t **end)
{
    return read_float(string, end);
}

long double weak_function wcstold(const wchar_t *string, wchar_t **end)
{
    return read_double(string, end);
}

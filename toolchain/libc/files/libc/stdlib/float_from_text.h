/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The body of strtod and its relatives, for strings of CHARACTER with the spaces of IS_SPACE. */
#include <float.h>
#include <internal/float_reader.h>
#include <stddef.h>

#if LDBL_MANT_DIG != DBL_MANT_DIG || defined __UCLIBC_HAS_LOCALE__
#error "this file needs long double to be double, and the C locale"
#endif

struct text {
    struct float_reader reader;
    const CHARACTER *next;
    /* The end of the longest number so far, or NULL. */
    const CHARACTER *end;
};

static enum float_step read_on(struct text *text)
{
    enum float_step step;

    while ((step = __float_offer(&text->reader, *text->next)) == FLOAT_TAKEN) {
        text->next++;
        if (float_complete(&text->reader))
            text->end = text->next;
    }
    return step;
}

/* It is not inlined, so that only the numbers that need its frame pay for it. */
static __attribute_noinline__ uint64_t finish_with_tail(struct text *text, bool single)
{
    uint32_t tail[TAIL_GROUPS] = {0};
    uint64_t bits;

    text->reader.tail = tail;
    read_on(text);
    bits = __float_round(&text->reader, single);
    text->reader.tail = NULL;
    return bits;
}

static uint64_t read_bits(const CHARACTER *string, CHARACTER **end, bool single)
{
    struct text text = {.next = string};
    uint64_t bits = 0;

    while (IS_SPACE(*text.next))
        text.next++;
    if (read_on(&text) == FLOAT_NEEDS_TAIL)
        bits = finish_with_tail(&text, single);
    else if (text.end)
        bits = __float_round(&text.reader, single);
    if (end)
        *end = (CHARACTER *)(text.end ? text.end : string);
    return bits;
}

static inline double read_double(const CHARACTER *string, CHARACTER **end)
{
    union {
        uint64_t bits;
        double value;
    } number = {read_bits(string, end, false)};

    return number.value;
}

static inline float read_float(const CHARACTER *string, CHARACTER **end)
{
    union {
        uint32_t bits;
        float value;
    } number = {read_bits(string, end, true)};

    return number.value;
}

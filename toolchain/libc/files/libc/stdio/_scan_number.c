/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* scanf's conversions of integers, pointers and floating-point numbers, of any length. */

/* With no L_ macro defined, this gives scanf's types and no code. */
#include "_scanf.c"

#include <internal/float_reader.h>

#if LDBL_MANT_DIG != DBL_MANT_DIG || defined __UCLIBC_HAS_LOCALE__
#error "this file needs long double to be double, and the C locale"
#endif

enum { CONVERTED = 0, INPUT_FAILURE = -1, MATCHING_FAILURE = -2 };

/*
 * Each function here starts with its first character in input->cc, and reads one character
 * too many.  That is EOF at the end of the input and of the field's width.
 */

static unsigned digit_value(int c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : 16;
}

static int store_integer(psfs_t *spec, uintmax_t value)
{
    if (spec->store)
        _store_inttype(spec->cur_ptr, spec->dataargtype, value);
    return CONVERTED;
}

static int scan_null_pointer(psfs_t *spec, struct scan_cookie *input)
{
    for (const char *word = "(nil)"; *word; word++, __scan_getc(input))
        if (input->cc != *word)
            return MATCHING_FAILURE;
    return store_integer(spec, 0);
}

/* A value that does not fit 64 bits becomes what strtoll or strtoull makes of it. */
static int scan_integer(psfs_t *spec, struct scan_cookie *input)
{
    static const unsigned char bases[] = SPEC_BASE;
    unsigned base = bases[spec->conv_num - CONV_p], digit;
    bool negative = input->cc == '-', has_digit = false, overflow = false;
    uintmax_t value = 0;

    if (negative || input->cc == '+')
        __scan_getc(input);
    if (input->cc == '0' && (base == 0 || base == 16)) {
        has_digit = (__scan_getc(input) | 0x20) != 'x';
        if (!has_digit) {
            base = 16;
            __scan_getc(input);
        } else if (base == 0) {
            base = 8;
        }
    }
    if (base == 0)
        base = 10;
    for (; (digit = digit_value(input->cc)) < base; __scan_getc(input)) {
        uint64_t low = (uint64_t)(uint32_t)value * base + digit;
        uint64_t high = (value >> 32) * base + (low >> 32);

        overflow |= high >> 32 != 0;
        value = high << 32 | (uint32_t)low;
        has_digit = true;
    }
    if (!has_digit)
        return MATCHING_FAILURE;

    if (spec->conv_num > CONV_u && (overflow || value > (uintmax_t)INTMAX_MAX + negative)) {
        __set_errno(ERANGE);
        return store_integer(spec, negative ? INTMAX_MIN : INTMAX_MAX);
    }
    if (overflow) {
        __set_errno(ERANGE);
        return store_integer(spec, UINTMAX_MAX);
    }
    return store_integer(spec, negative ? -value : value);
}

static enum float_step read_on(struct float_reader *reader, struct scan_cookie *input)
{
    enum float_step step;

    while ((step = __float_offer(reader, input->cc)) == FLOAT_TAKEN)
        __scan_getc(input);
    return step;
}

static int store_float(psfs_t *spec, const struct float_reader *reader)
{
    bool single = !(spec->dataargtype & (PA_FLAG_LONG | PA_FLAG_LONG_LONG));

    if (!float_complete(reader))
        return MATCHING_FAILURE;
    if (spec->store)
        _store_inttype(spec->cur_ptr, single ? 0 : PA_FLAG_LONG_LONG,
                       __float_round(reader, single));
    return CONVERTED;
}

/* It is not inlined, so that only the numbers that need its frame pay for it. */
static __attribute_noinline__ int finish_with_tail(psfs_t *spec, struct scan_cookie *input,
                                                   struct float_reader *reader)
{
    uint32_t tail[TAIL_GROUPS] = {0};
    int outcome;

    reader->tail = tail;
    read_on(reader, input);
    outcome = store_float(spec, reader);
    reader->tail = NULL;
    return outcome;
}

static int scan_float(psfs_t *spec, struct scan_cookie *input)
{
    struct float_reader reader = {0};

    if (read_on(&reader, input) == FLOAT_NEEDS_TAIL)
        return finish_with_tail(spec, input, &reader);
    return store_float(spec, &reader);
}

int __psfs_do_numeric(psfs_t *spec, struct scan_cookie *input)
{
    int outcome;

    if (__scan_getc(input) < 0)
        return INPUT_FAILURE;
    if (spec->conv_num > CONV_i)
        outcome = scan_float(spec, input);
    else if (spec->conv_num == CONV_p && input->cc == '(')
        outcome = scan_null_pointer(spec, input);
    else
        outcome = scan_integer(spec, input);
    __scan_ungetc(input);
    if (outcome == CONVERTED)
        spec->cnt += spec->store;
    return outcome;
}

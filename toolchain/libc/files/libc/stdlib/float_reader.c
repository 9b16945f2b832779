/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The syntax of a floating-point number.  See float_reader.h. */
#include <internal/float_reader.h>

#define HEX_LEAD_DIGITS 16
/* No text that fits in memory has the digits to make up for a larger exponent. */
#define HUGE_EXPONENT (1ull << 40)

static bool is_digit(int c)
{
    return c >= '0' && c <= '9';
}

static enum float_step enter(struct float_reader *reader, enum float_state state)
{
    reader->state = state;
    return FLOAT_TAKEN;
}

static enum float_step take_digit(struct float_reader *reader, unsigned digit)
{
    if (reader->count < (reader->hex ? HEX_LEAD_DIGITS : LEAD_DIGITS)) {
        reader->lead = reader->lead * (reader->hex ? 16 : 10) + digit;
        reader->count += reader->lead != 0;
        reader->scale -= reader->after_point;
        return enter(reader, FLOAT_DIGITS);
    }
    if (digit) {
        unsigned index = reader->count - LEAD_DIGITS;

        if (reader->hex || index >= TAIL_GROUPS * GROUP_DIGITS)
            reader->dropped = true;
        else if (reader->tail)
            reader->tail[index / GROUP_DIGITS] += digit * tail_weight(index);
        else
            return FLOAT_NEEDS_TAIL;
    }
    reader->count++;
    reader->scale += !reader->after_point;
    return FLOAT_TAKEN;
}

static enum float_step offer_to_mantissa(struct float_reader *reader, int c)
{
    bool has_digit = float_complete(reader);

    if (is_digit(c) || (reader->hex && c >= 'a' && c <= 'f'))
        return take_digit(reader, is_digit(c) ? c - '0' : c - 'a' + 10);
    if (c == '.' && !reader->after_point) {
        reader->after_point = true;
        return enter(reader, has_digit ? FLOAT_DIGITS : FLOAT_NO_DIGIT_YET);
    }
    if (has_digit && c == (reader->hex ? 'p' : 'e'))
        return enter(reader, FLOAT_EXPONENT_LETTER);
    return FLOAT_REFUSED;
}

static enum float_step offer_to_word(struct float_reader *reader, int c)
{
    if (!c || c != *reader->word)
        return FLOAT_REFUSED;
    reader->word++;
    if (c == '(')
        return enter(reader, FLOAT_IN_BRACKETS);
    /* "inf", "infinity" and "nan" end here. */
    if (c == 'f' || c == 'y' || *reader->word == '(')
        return enter(reader, FLOAT_WORD);
    return enter(reader, FLOAT_IN_WORD);
}

enum float_step __float_offer(struct float_reader *reader, int c)
{
    if (c >= 'A' && c <= 'Z')
        c += 'a' - 'A';

    switch (reader->state) {
    case FLOAT_START:
        if (c == '+' || c == '-') {
            reader->negative = c == '-';
            return enter(reader, FLOAT_SIGNED);
        }
        /* fall through */
    case FLOAT_SIGNED:
        if (c == '0')
            return enter(reader, FLOAT_ZERO);
        if (c == 'i' || c == 'n') {
            reader->is_nan = c == 'n';
            reader->word = reader->is_nan ? "an(" : "nfinity";
            return enter(reader, FLOAT_IN_WORD);
        }
        break;
    case FLOAT_ZERO:
        if (c == 'x') {
            reader->hex = true;
            return enter(reader, FLOAT_NO_DIGIT_YET);
        }
        break;
    case FLOAT_EXPONENT_LETTER:
        if (c == '+' || c == '-') {
            reader->negative_exponent = c == '-';
            return enter(reader, FLOAT_EXPONENT_SIGN);
        }
        /* fall through */
    case FLOAT_EXPONENT_SIGN:
    case FLOAT_EXPONENT:
        if (!is_digit(c))
            return FLOAT_REFUSED;
        if (reader->exponent < HUGE_EXPONENT)
            reader->exponent = reader->exponent * 10 + (c - '0');
        return enter(reader, FLOAT_EXPONENT);
    case FLOAT_IN_WORD:
    case FLOAT_WORD:
        return offer_to_word(reader, c);
    case FLOAT_IN_BRACKETS:
        if (c == ')')
            return enter(reader, FLOAT_WORD);
        return is_digit(c) || (c >= 'a' && c <= 'z') || c == '_' ? FLOAT_TAKEN : FLOAT_REFUSED;
    }
    return offer_to_mantissa(reader, c);
}

#include "letters.h"

#include <ctype.h>

#include "../common/harness.h"

#define FIELD_BITS  5
#define FIELDS      6u
#define COUNT_MASK  15u
#define BORROW_BITS 0x21084210u

void letters_count(struct letters *letters, const char *text)
{
    *letters = (struct letters){{0}};
    for (; *text; text++) {
        if (isalpha((unsigned char)*text)) {
            unsigned letter = tolower((unsigned char)*text) - 'a';
            uint32_t *word = &letters->words[letter / FIELDS];

            *word += 1u << letter % FIELDS * FIELD_BITS;
            VERIFY(!(*word & BORROW_BITS));
        }
    }
}

bool letters_have(const struct letters *letters, int letter)
{
    return (letters->words[letter / FIELDS] >> letter % FIELDS * FIELD_BITS) & COUNT_MASK;
}

bool letters_subtract(struct letters *rest, const struct letters *whole, const struct letters *part)
{
    for (int i = 0; i < LETTER_WORDS; i++) {
        rest->words[i] = whole->words[i] - part->words[i];
        if (rest->words[i] & BORROW_BITS)
            return false;
    }
    return true;
}

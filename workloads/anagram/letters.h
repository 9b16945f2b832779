/* Multisets of letters, packed so that one subtraction handles several letters at once. */
#ifndef ANAGRAM_LETTERS_H
#define ANAGRAM_LETTERS_H

#include <stdbool.h>
#include <stdint.h>

#define ALPHABET     26
#define LETTER_WORDS 5

/* Six counts of four bits in each word, each below a bit that catches its borrow. */
struct letters {
    uint32_t words[LETTER_WORDS];
};

/* Counts the letters of a text, in either case. None may occur more than 15 times. */
void letters_count(struct letters *letters, const char *text);

/* `letter` is 0 for a. */
bool letters_have(const struct letters *letters, int letter);

/* Returns false, and leaves `rest` undefined, unless `whole` contains `part`. */
bool letters_subtract(struct letters *rest, const struct letters *whole,
                      const struct letters *part);

#endif

/* A list of words, read from a file with one on each line. */
#ifndef ANAGRAM_DICTIONARY_H
#define ANAGRAM_DICTIONARY_H

#include <stdio.h>

#include "letters.h"

#define MAX_WORD 10

struct word {
    struct letters letters;
    char text[MAX_WORD + 2]; /* With room for the line's end. */
};

struct dictionary {
    struct word *words; /* In alphabetical order, without repeats. The caller frees them. */
    int count;
};

void dictionary_read(struct dictionary *dictionary, FILE *file);

#endif

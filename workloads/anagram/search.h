/* The search for all the ways to spell a phrase's letters with a dictionary's words. */
#ifndef ANAGRAM_SEARCH_H
#define ANAGRAM_SEARCH_H

#include "dictionary.h"

/* The words of an anagram, as a list. */
struct choice {
    const struct word *word;
    const struct choice *earlier;
};

typedef void anagram_function(void *context, const struct choice *anagram);

/* Reports each anagram once, whatever the order of its words. */
void find_anagrams(const struct dictionary *dictionary, const char *phrase,
                   anagram_function *report, void *context);

#endif

/*
 * anagram: finds all the anagrams of some phrases in a dictionary, and writes them to a file.
 * Verified by counting each anagram's letters afresh; and each phrase, which is made of words of
 * the dictionary, must be found exactly once among its own anagrams.
 */
#include "../common/files.h"
#include "search.h"

#define PHRASE_WORDS 4

struct phrase {
    const struct word *words[PHRASE_WORDS];
    char text[PHRASE_WORDS * (MAX_WORD + 1) + 1];
    int anagrams, found_itself;
    FILE *output;
};

/* Words of 3 to 8 letters, with consonants and vowels in turn. Common letters come more often. */
static FILE *create_dictionary(int words, uint32_t *seed)
{
    static const char consonants[] = "tttnnnssshhrrrddllcmwfgypbvkjxqz", vowels[] = "eeeaaooiiu";
    FILE *file = create_file("words.txt");

    while (words--) {
        int length = 3 + random_below(seed, 6), first = random_below(seed, 2);

        for (int i = first; i < first + length; i++) {
            fputc(i % 2 ? vowels[random_below(seed, sizeof vowels - 1)]
                        : consonants[random_below(seed, sizeof consonants - 1)],
                  file);
        }
        fputc('\n', file);
    }
    rewind(file);
    return file;
}

/* Takes a word from each part of the dictionary, so that they differ. */
static void compose(struct phrase *phrase, const struct dictionary *dictionary, uint32_t *seed)
{
    int part = dictionary->count / PHRASE_WORDS;

    for (int i = 0; i < PHRASE_WORDS; i++) {
        phrase->words[i] = &dictionary->words[i * part + random_below(seed, part)];
        strcat(strcat(phrase->text, phrase->words[i]->text), " ");
    }
}

static bool uses_word(const struct choice *anagram, const struct word *word)
{
    return anagram && (anagram->word == word || uses_word(anagram->earlier, word));
}

static void verify_letters(const struct phrase *phrase, const struct choice *anagram)
{
    signed char balance[ALPHABET] = {0};

    for (const char *c = phrase->text; *c; c++) {
        if (*c != ' ')
            balance[*c - 'a']++;
    }
    for (; anagram; anagram = anagram->earlier) {
        for (const char *c = anagram->word->text; *c; c++)
            balance[*c - 'a']--;
    }
    for (int letter = 0; letter < ALPHABET; letter++)
        VERIFY(balance[letter] == 0);
}

static void record(void *context, const struct choice *anagram)
{
    struct phrase *phrase = context;
    int shared = 0;

    verify_letters(phrase, anagram);
    while (shared < PHRASE_WORDS && uses_word(anagram, phrase->words[shared]))
        shared++;
    phrase->found_itself += shared == PHRASE_WORDS;
    phrase->anagrams++;
    for (; anagram; anagram = anagram->earlier) {
        fputs(anagram->word->text, phrase->output);
        fputc(anagram->earlier ? ' ' : '\n', phrase->output);
    }
}

int main(int argc, char **argv)
{
    int phrases = input_size(argc, argv, 13, 80), anagrams = 0;
    uint32_t seed = 1991;
    FILE *words = create_dictionary(500, &seed), *output = create_file("anagrams.txt");
    struct dictionary dictionary;

    dictionary_read(&dictionary, words);
    must_close(words);
    for (int i = 0; i < phrases; i++) {
        struct phrase phrase = {.output = output};

        compose(&phrase, &dictionary, &seed);
        find_anagrams(&dictionary, phrase.text, record, &phrase);
        VERIFY(phrase.found_itself == 1);
        anagrams += phrase.anagrams;
    }
    printf("anagram: %d words, %d phrases, %d anagrams, checksum %08x\n", dictionary.count, phrases,
           anagrams, file_checksum(output));
    must_close(output);
    free(dictionary.words);
    return 0;
}

#include "dictionary.h"

#include "../common/resources.h"

static int compare_words(const void *a, const void *b)
{
    return strcmp(((const struct word *)a)->text, ((const struct word *)b)->text);
}

static int remove_repeats(struct word *words, int count)
{
    int kept = 0;

    for (int i = 0; i < count; i++) {
        if (kept == 0 || compare_words(&words[kept - 1], &words[i]) != 0)
            words[kept++] = words[i];
    }
    return kept;
}

void dictionary_read(struct dictionary *dictionary, FILE *file)
{
    int count = 0, capacity = 64;
    struct word *words = allocate(capacity * sizeof *words);

    while (fgets(words[count].text, sizeof words->text, file)) {
        struct word *word = &words[count];

        word->text[strcspn(word->text, "\n")] = '\0';
        letters_count(&word->letters, word->text);
        if (++count == capacity) {
            capacity *= 2;
            words = realloc(words, capacity * sizeof *words);
            VERIFY(words != NULL);
        }
    }
    qsort(words, count, sizeof *words, compare_words);
    *dictionary = (struct dictionary){words, remove_repeats(words, count)};
}

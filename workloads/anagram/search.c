/*
 * Some word must supply the rarest letter that is left, and few can. So the words that fit the
 * phrase are grouped by their rarest letter, and each step of the search tries one group only.
 */
#include "search.h"

#include "../common/resources.h"

struct candidate {
    const struct word *word;
    struct candidate *next;
};

struct group {
    int letter, uses;
    struct candidate *candidates;
};

struct search {
    struct group groups[ALPHABET]; /* The rarest letter first. */
    anagram_function *report;
    void *context;
};

static int compare_rarity(const void *first, const void *second)
{
    const struct group *a = first, *b = second;

    return a->uses != b->uses ? a->uses - b->uses : a->letter - b->letter;
}

/* The first group from `group` on whose letter is among `letters`, or ALPHABET. */
static int rarest(const struct search *search, const struct letters *letters, int group)
{
    while (group < ALPHABET && !letters_have(letters, search->groups[group].letter))
        group++;
    return group;
}

static void group_candidates(struct search *search, struct candidate *candidates, int count)
{
    for (int letter = 0; letter < ALPHABET; letter++) {
        search->groups[letter] = (struct group){.letter = letter};
        for (int i = 0; i < count; i++)
            search->groups[letter].uses += letters_have(&candidates[i].word->letters, letter);
    }
    qsort(search->groups, ALPHABET, sizeof(struct group), compare_rarity);
    for (int i = 0; i < count; i++) {
        struct group *group = &search->groups[rarest(search, &candidates[i].word->letters, 0)];

        candidates[i].next = group->candidates;
        group->candidates = &candidates[i];
    }
}

/* While `group` still has the rarest letter, goes on from `candidate`, so as to avoid repeats. */
static void extend(const struct search *search, const struct letters *left, int group,
                   const struct candidate *candidate, const struct choice *chosen)
{
    int next_group = rarest(search, left, group);

    if (next_group == ALPHABET) {
        search->report(search->context, chosen);
        return;
    }
    if (next_group != group)
        candidate = search->groups[next_group].candidates;
    for (; candidate; candidate = candidate->next) {
        struct letters rest;

        if (letters_subtract(&rest, left, &candidate->word->letters))
            extend(search, &rest, next_group, candidate, &(struct choice){candidate->word, chosen});
    }
}

void find_anagrams(const struct dictionary *dictionary, const char *phrase,
                   anagram_function *report, void *context)
{
    struct candidate *candidates = allocate(dictionary->count * sizeof *candidates);
    struct search search = {.report = report, .context = context};
    struct letters letters, rest;
    int count = 0;

    letters_count(&letters, phrase);
    for (int i = 0; i < dictionary->count; i++) {
        if (letters_subtract(&rest, &letters, &dictionary->words[i].letters))
            candidates[count++].word = &dictionary->words[i];
    }
    group_candidates(&search, candidates, count);
    extend(&search, &letters, 0, search.groups[0].candidates, NULL);
    free(candidates);
}

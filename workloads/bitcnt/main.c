/*
 * bitcnt: counts the set bits of many words in seven ways, each called through a pointer.
 * Verified by their agreement, and by a closed form: a word and its complement have 32.
 */
#include "../common/harness.h"
#include "counters.h"

static const struct {
    const char *name;
    int (*count)(uint32_t word);
} methods[] = {
    {"shifting", count_by_shifting},
    {"clearing", count_by_clearing},
    {"in parallel", count_in_parallel},
    {"nibbles, recursively", count_nibbles_recursively},
    {"nibbles", count_nibbles},
    {"bytes, by shifting", count_bytes_by_shifting},
    {"bytes in memory", count_bytes_in_memory},
};

int main(int argc, char **argv)
{
    int words = input_size(argc, argv, 4500, 45000);
    long agreed = 0;

    fill_tables();
    for (size_t m = 0; m < COUNT_OF(methods); m++) {
        uint32_t seed = 1960;
        long set = 0, clear = 0;

        for (int i = 0; i < words; i++) {
            uint32_t word = random_next(&seed);

            set += methods[m].count(word);
            clear += methods[m].count(~word);
        }
        VERIFY(set + clear == 32L * words);
        VERIFY(m == 0 || set == agreed);
        agreed = set;
        printf("bitcnt: %ld bits (%s)\n", set, methods[m].name);
    }
    return 0;
}

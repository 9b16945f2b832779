/*
 * json: parses, walks and prints deeply nested documents with cJSON.
 * Verified by totals that the generator keeps, and by printing back the very text that was read.
 */
#include <cJSON.h>

#include "../common/files.h"

#define MAX_DEPTH 24

struct totals {
    long values;
    long quarters; /* the sum of all numbers, times 4 */
    long characters;
    int depth;
};

static uint32_t seed = 8259;

static void count_value(struct totals *totals, int depth)
{
    totals->values++;
    if (depth > totals->depth)
        totals->depth = depth;
}

static void write_scalar(FILE *file, struct totals *totals)
{
    static const char *const fractions[] = {"", ".25", ".5", ".75"};
    static const char *const literals[] = {"true", "false", "null"};
    unsigned number = 100 + random_below(&seed, 900);

    switch (random_below(&seed, 4)) {
    case 0:
        fputs(literals[number % COUNT_OF(literals)], file);
        break;
    case 1:
        fprintf(file, "%u%s", number / 4, fractions[number % 4]);
        totals->quarters += number;
        break;
    default:
        fprintf(file, "\"sensor \\\"%u\\\"\\n\"", number);
        totals->characters += strlen("sensor \"123\"\n");
    }
}

/* Writes a value at `depth`; one member of each container leads on down to `bottom`. */
static void write_value(FILE *file, struct totals *totals, int depth, int bottom)
{
    count_value(totals, depth);
    if (depth >= bottom) {
        write_scalar(file, totals);
        return;
    }

    unsigned is_object = random_below(&seed, 2);
    unsigned members = 1 + random_below(&seed, 4);
    unsigned deepest = random_below(&seed, members);

    putc(is_object ? '{' : '[', file);
    for (unsigned i = 0; i < members; i++) {
        if (i > 0)
            putc(',', file);
        if (is_object)
            fprintf(file, "\"key%u\":", i);
        write_value(file, totals, depth + 1, i == deepest ? bottom : depth + 1);
    }
    putc(is_object ? '}' : ']', file);
}

static void walk(const cJSON *value, struct totals *totals, int depth)
{
    count_value(totals, depth);
    if (cJSON_IsNumber(value))
        totals->quarters += (long)(cJSON_GetNumberValue(value) * 4 + 0.5);
    else if (cJSON_IsString(value))
        totals->characters += strlen(cJSON_GetStringValue(value));
    for (const cJSON *member = value->child; member; member = member->next)
        walk(member, totals, depth + 1);
}

int main(int argc, char **argv)
{
    int documents = input_size(argc, argv, 28, 280);
    struct totals written = {0}, parsed = {0};
    FILE *file = create_file("json.lines");
    char *line = NULL;
    size_t capacity = 0;

    for (int i = 0; i < documents; i++) {
        write_value(file, &written, 0, 1 + (int)random_below(&seed, MAX_DEPTH));
        putc('\n', file);
    }

    rewind(file);
    while (getline(&line, &capacity, file) > 0) {
        line[strcspn(line, "\n")] = '\0';
        cJSON *document = cJSON_Parse(line);
        VERIFY(document);
        walk(document, &parsed, 0);

        char *printed = cJSON_PrintUnformatted(document);
        VERIFY(printed && strcmp(printed, line) == 0);
        cJSON_free(printed);
        cJSON_Delete(document);
    }
    free(line);

    VERIFY(parsed.values == written.values && parsed.depth == written.depth);
    VERIFY(parsed.quarters == written.quarters && parsed.characters == written.characters);
    printf("json: %d documents, %ld values, depth %d, sum %.2f\n", documents, parsed.values,
           parsed.depth, parsed.quarters / 4.0);
    return 0;
}

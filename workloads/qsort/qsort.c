/*
 * qsort: reads words and points from text files, and sorts them with the libc's qsort: the words
 * alphabetically, the points by their distance from the origin.
 * Verified by the order (of the points, in integers) and by sums that any permutation keeps.
 */
#include <math.h>

#include "../common/files.h"

struct word {
    char text[16];
};

struct point {
    int x, y, z;
    double distance;
};

static uint32_t seed = 1961;

static uint32_t hash_word(const char *text)
{
    return checksum(CHECKSUM_START, text, strlen(text));
}

static uint32_t hash_point(const struct point *point)
{
    int coordinates[] = {point->x, point->y, point->z};

    return checksum(CHECKSUM_START, coordinates, sizeof coordinates);
}

static int squared_distance(const struct point *point)
{
    return point->x * point->x + point->y * point->y + point->z * point->z;
}

static int compare_words(const void *left, const void *right)
{
    const struct word *a = left, *b = right;

    return strcmp(a->text, b->text);
}

static int compare_points(const void *left, const void *right)
{
    const struct point *a = left, *b = right;

    return (a->distance > b->distance) - (a->distance < b->distance);
}

/* Each writer returns the sum of its items' hashes. */
static uint32_t write_words(FILE *file, int count)
{
    uint32_t sum = 0;

    while (count--) {
        struct word word = {""};
        unsigned length = 2 + random_below(&seed, 10);

        for (unsigned i = 0; i < length; i++)
            word.text[i] = (char)('a' + random_below(&seed, 26));
        fprintf(file, "%s\n", word.text);
        sum += hash_word(word.text);
    }
    return sum;
}

static uint32_t write_points(FILE *file, int count)
{
    uint32_t sum = 0;

    while (count--) {
        struct point point;

        point.x = (int)random_below(&seed, 20000) - 10000;
        point.y = (int)random_below(&seed, 20000) - 10000;
        point.z = (int)random_below(&seed, 20000) - 10000;
        fprintf(file, "%d %d %d\n", point.x, point.y, point.z);
        sum += hash_point(&point);
    }
    return sum;
}

static void sort_words(int count)
{
    struct word *words = allocate_zeroed(count, sizeof *words);
    FILE *file = create_file("qsort.words");
    uint32_t sum = write_words(file, count);

    rewind(file);
    for (int i = 0; i < count; i++)
        VERIFY(fscanf(file, "%15s", words[i].text) == 1);
    fclose(file);

    qsort(words, count, sizeof *words, compare_words);

    for (int i = 0; i < count; i++) {
        VERIFY(i == 0 || strcmp(words[i - 1].text, words[i].text) <= 0);
        sum -= hash_word(words[i].text);
    }
    VERIFY(sum == 0);
    printf("qsort: %d words, median %s\n", count, words[count / 2].text);
    free(words);
}

static void sort_points(int count)
{
    struct point *points = allocate_zeroed(count, sizeof *points);
    FILE *file = create_file("qsort.points");
    uint32_t sum = write_points(file, count);

    rewind(file);
    for (struct point *p = points; p < points + count; p++) {
        VERIFY(fscanf(file, "%d %d %d", &p->x, &p->y, &p->z) == 3);
        p->distance = sqrt(squared_distance(p));
    }
    fclose(file);

    qsort(points, count, sizeof *points, compare_points);

    for (int i = 0; i < count; i++) {
        VERIFY(i == 0 || squared_distance(&points[i - 1]) <= squared_distance(&points[i]));
        sum -= hash_point(&points[i]);
    }
    VERIFY(sum == 0);
    printf("qsort: %d points, median distance %.2f\n", count, points[count / 2].distance);
    free(points);
}

int main(int argc, char **argv)
{
    int count = input_size(argc, argv, 400, 3200);

    sort_words(count);
    sort_points(count / 2);
    return 0;
}

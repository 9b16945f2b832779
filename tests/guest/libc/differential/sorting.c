/* qsort, and the searches of stdlib.h and search.h. See draw.h. */
#include "draw.h"

#include <search.h>

#define MOST 200

static size_t width;

/* Left open: the order of equal elements. So all the bytes are compared. */
static int compare(const void *a, const void *b)
{
    int order = memcmp(a, b, width);
    return order < 0 ? INT_MIN : order > 0 ? INT_MAX : 0;
}

static int compare_with(const void *a, const void *b, void *direction)
{
    return sign(compare(a, b)) * *(int *)direction;
}

static unsigned walked;

static void note(const unsigned char *bytes, size_t size)
{
    while (size--)
        walked = walked * 31 + *bytes++;
}

/* Left open: the tree's shape. */
static void visit(const void *node, VISIT when, int depth)
{
    (void)depth;
    if (when == postorder || when == leaf)
        note(*(unsigned char *const *)node, width);
}

static void keep(void *element)
{
    (void)element;
}

static void run_round(void)
{
    static unsigned char space[MOST * 24 + 4], key[24];
    unsigned char *elements = space + below(4);
    size_t count = below(below(4) ? 12 : MOST);
    unsigned values = below(2) ? 3 : 256, shape = below(4);
    int direction = -1;
    void *tree = NULL;

    width = below(2) ? 4 : between(1, 24);
    for (size_t i = 0; i < count * width; i++)
        elements[i] = shape == 0 ? i / width : shape == 1 ? ~(i / width) : below(values);
    for (size_t i = 0; i < width; i++)
        key[i] = count && shape ? elements[i] : below(values);
    printf("sort %zu %zu %u", count, width, shape);

    unsigned char *found = lfind(key, elements, &count, width, compare);
    printf(" lfind=%d", found ? (int)(found - elements) : -1);

    for (size_t i = 0; i < count; i++)
        tsearch(elements + i * width, &tree, compare);
    for (size_t i = 0; i < count / 2; i++)
        putchar('0' + !!tdelete(elements + below(count) * width, &tree, compare));
    walked = 0;
    twalk(tree, visit);
    printf(" tree=%x,%d", walked, !!tfind(key, &tree, compare));
    tdestroy(tree, keep);

    qsort_r(elements, count, width, compare_with, &direction);
    note(space, count * width + 4);
    printf(" qsort_r=%x", walked);
    qsort(elements, count, width, compare);
    note(space, count * width + 4);
    found = bsearch(key, elements, count, width, compare);
    printf(" qsort=%x bsearch=%d\n", walked, found ? compare(found, key) : -1);
}

#include "susan.h"

#include <math.h>

#include "../common/resources.h"

#define RADIUS           SUSAN_BORDER
#define ALIKE            100          /* the weight of a pixel that is exactly as bright */
#define FULL_AREA        (37 * ALIKE) /* the mask has 37 pixels */
#define SMOOTHING_RADIUS 2

static const int half_width[2 * RADIUS + 1] = {1, 2, 3, 3, 3, 2, 1};

/* The weight of a pixel, by its difference in brightness plus 255. */
struct likeness {
    unsigned char weight[511];
};

/* The first and second moments of a USAN about its nucleus. */
struct moments {
    int x, y, xx, yy, xy;
};

struct image new_image(int width, int height)
{
    return (struct image){width, height, allocate_zeroed(width, height)};
}

/* Tabulates exp(-(difference / threshold)^power). */
static struct likeness *new_likeness(int threshold, int power)
{
    struct likeness *table = allocate_zeroed(1, sizeof *table);

    for (int difference = 0; difference < 256; difference++) {
        int weight = (int)(ALIKE * exp(-pow((double)difference / threshold, power)) + 0.5);

        if (weight == 0)
            break;
        table->weight[255 + difference] = table->weight[255 - difference] = weight;
    }
    return table;
}

static int usan_area(const unsigned char *nucleus, int width, const struct likeness *table)
{
    const unsigned char *weight = table->weight + 255 - *nucleus;
    int area = 0;

    for (int y = -RADIUS; y <= RADIUS; y++)
        for (int x = -half_width[y + RADIUS]; x <= half_width[y + RADIUS]; x++)
            area += weight[nucleus[y * width + x]];
    return area;
}

static struct moments usan_moments(const unsigned char *nucleus, int width,
                                   const struct likeness *table)
{
    const unsigned char *weight = table->weight + 255 - *nucleus;
    struct moments sum = {0};

    for (int y = -RADIUS; y <= RADIUS; y++) {
        for (int x = -half_width[y + RADIUS]; x <= half_width[y + RADIUS]; x++) {
            int w = weight[nucleus[y * width + x]];

            sum.x += w * x;
            sum.y += w * y;
            sum.xx += w * x * x;
            sum.yy += w * y * y;
            sum.xy += w * x * y;
        }
    }
    return sum;
}

/* How far the area of each pixel's USAN falls below `limit`. */
static int *new_responses(const struct image *image, const struct likeness *table, int limit)
{
    int *responses = allocate_zeroed(image->width * image->height, sizeof *responses);

    for (int y = RADIUS; y < image->height - RADIUS; y++) {
        for (int x = RADIUS; x < image->width - RADIUS; x++) {
            int at = y * image->width + x;
            int area = usan_area(image->pixels + at, image->width, table);

            responses[at] = area < limit ? limit - area : 0;
        }
    }
    return responses;
}

static int compare_bytes(const void *a, const void *b)
{
    return *(const unsigned char *)a - *(const unsigned char *)b;
}

static int median_of_neighbours(const unsigned char *p, int width)
{
    unsigned char around[] = {p[-width - 1], p[-width],    p[-width + 1], p[-1],
                              p[1],          p[width - 1], p[width],      p[width + 1]};

    qsort(around, sizeof around, 1, compare_bytes);
    return (around[3] + around[4]) / 2;
}

/* A Gaussian mean over the USAN. A pixel like none of its neighbours is noise, and is replaced. */
static int smooth_pixel(const unsigned char *nucleus, int width, const struct likeness *table)
{
    static const int binomial[2 * SMOOTHING_RADIUS + 1] = {1, 4, 6, 4, 1};
    const unsigned char *weight = table->weight + 255 - *nucleus;
    int total = 0, area = 0;

    for (int y = -SMOOTHING_RADIUS; y <= SMOOTHING_RADIUS; y++) {
        for (int x = -SMOOTHING_RADIUS; x <= SMOOTHING_RADIUS; x++) {
            int pixel = nucleus[y * width + x];
            int w = binomial[y + SMOOTHING_RADIUS] * binomial[x + SMOOTHING_RADIUS] * weight[pixel];

            if (x || y) {
                total += w * pixel;
                area += w;
            }
        }
    }
    return area ? (total + area / 2) / area : median_of_neighbours(nucleus, width);
}

struct image susan_smooth(const struct image *image, int threshold)
{
    struct likeness *table = new_likeness(threshold, 2);
    struct image result = new_image(image->width, image->height);

    memcpy(result.pixels, image->pixels, image->width * image->height);
    for (int y = RADIUS; y < image->height - RADIUS; y++) {
        for (int x = RADIUS; x < image->width - RADIUS; x++) {
            int at = y * image->width + x;

            result.pixels[at] = smooth_pixel(image->pixels + at, image->width, table);
        }
    }
    free(table);
    return result;
}

/* The offset of the neighbour that lies nearest to the direction (x, y). */
static int step_towards(int x, int y, int width)
{
    if (abs(x) > 2 * abs(y))
        return 1;
    if (abs(y) > 2 * abs(x))
        return width;
    return (x > 0) == (y > 0) ? width + 1 : width - 1;
}

/*
 * Beside a step the USAN's centre of gravity lies across the edge. On a thin line it lies on
 * the nucleus, and the USAN's long axis runs along the edge.
 */
static int step_across_edge(const struct moments *m, int area, int width)
{
    if (abs(m->x) + abs(m->y) > area / 2)
        return step_towards(m->x, m->y, width);
    return step_towards(m->xy > 0 ? -m->yy : m->yy, m->xx, width);
}

/* Removes lone pixels, and those in a bend whose two arms touch without them. */
static void thin(struct image *edges)
{
    int width = edges->width;

    for (int at = RADIUS * width; at < (edges->height - RADIUS) * width; at++) {
        unsigned char *p = edges->pixels + at;

        if (!*p)
            continue;

        int across = p[-1] + p[1], down = p[-width] + p[width];
        int diagonal = p[-width - 1] + p[-width + 1] + p[width - 1] + p[width + 1];

        if (diagonal == 0 && across == down && across < 2)
            *p = 0;
    }
}

struct image susan_edges(const struct image *image, int threshold)
{
    const int limit = FULL_AREA * 3 / 4;
    struct likeness *table = new_likeness(threshold, 6);
    struct image edges = new_image(image->width, image->height);
    int *responses = new_responses(image, table, limit);

    for (int at = 0; at < image->width * image->height; at++) {
        if (responses[at] == 0)
            continue;

        struct moments moments = usan_moments(image->pixels + at, image->width, table);
        int step = step_across_edge(&moments, limit - responses[at], image->width);

        edges.pixels[at] =
            responses[at] > responses[at - step] && responses[at] >= responses[at + step];
    }
    thin(&edges);
    free(responses);
    free(table);
    return edges;
}

/* At a true corner the USAN's centre is well off the nucleus, and the USAN reaches out to it. */
static int is_corner(const unsigned char *nucleus, int width, const struct likeness *table,
                     int area)
{
    struct moments m = usan_moments(nucleus, width, table);
    int longest = abs(m.x) > abs(m.y) ? abs(m.x) : abs(m.y);

    if (m.x * m.x + m.y * m.y < area * area / 2)
        return 0;
    for (int distance = 1; distance < RADIUS; distance++) {
        int pixel = nucleus[m.y * distance / longest * width + m.x * distance / longest];

        if (table->weight[255 + pixel - *nucleus] < ALIKE / 2)
            return 0;
    }
    return 1;
}

/* Of equal responses, the first wins. */
static int is_local_maximum(const int *response, int width)
{
    for (int y = -RADIUS; y <= RADIUS; y++) {
        for (int x = -RADIUS; x <= RADIUS; x++) {
            int offset = y * width + x;

            if (response[offset] > *response || (response[offset] == *response && offset < 0))
                return 0;
        }
    }
    return 1;
}

struct image susan_corners(const struct image *image, int threshold)
{
    const int limit = FULL_AREA / 2;
    struct likeness *table = new_likeness(threshold, 6);
    struct image corners = new_image(image->width, image->height);
    int *responses = new_responses(image, table, limit);
    int size = image->width * image->height;

    for (int at = 0; at < size; at++) {
        int area = limit - responses[at];

        if (responses[at] && !is_corner(image->pixels + at, image->width, table, area))
            responses[at] = 0;
    }
    for (int at = 0; at < size; at++)
        corners.pixels[at] = responses[at] && is_local_maximum(responses + at, image->width);
    free(responses);
    free(table);
    return corners;
}

/*
 * histogram: raises the contrast of a dull image by global histogram equalisation.
 * Verified on the result's own histogram: at every grey in use, the share of the pixels that are
 * no brighter is that grey's share of white, to within half a grey.
 */
#include "../common/greymap.h"

/* A dim vignette with grain, which uses about a third of the greys. */
static FILE *create_photograph(int size)
{
    struct greymap *image = greymap_new(size, size);
    uint32_t seed = 1977, falloff = (128u << 16) / (size * size);
    FILE *file;

    for (int y = 0; y < size; y++) {
        for (int x = 0; x < size; x++) {
            int dx = x - size / 2, dy = y - size / 2;
            uint32_t shade = (dx * dx + dy * dy) * falloff >> 16;

            image->pixels[y * size + x] = 120 - shade + random_below(&seed, 16);
        }
    }
    file = greymap_write("dull.pgm", image);
    free(image);
    return file;
}

/* The caller frees the counts. */
static uint32_t *count_greys(const struct greymap *image)
{
    uint32_t *counts = allocate_zeroed(GREYS, sizeof *counts);
    size_t area = greymap_area(image);

    for (size_t i = 0; i < area; i++)
        counts[image->pixels[i]]++;
    return counts;
}

static void equalise(struct greymap *image)
{
    uint32_t *counts = count_greys(image);
    uint32_t area = greymap_area(image), no_brighter = 0;
    uint8_t mapping[GREYS];

    for (int grey = 0; grey < GREYS; grey++) {
        no_brighter += counts[grey];
        mapping[grey] = (no_brighter * (GREYS - 1) + area / 2) / area;
    }
    for (uint32_t i = 0; i < area; i++)
        image->pixels[i] = mapping[image->pixels[i]];
    free(counts);
}

/* Returns the number of greys in use. */
static int verify_flat(const struct greymap *image)
{
    uint32_t *counts = count_greys(image);
    int area = greymap_area(image), no_brighter = 0, used = 0;

    for (int grey = 0; grey < GREYS; grey++) {
        if (counts[grey] == 0)
            continue;
        used++;
        no_brighter += counts[grey];
        VERIFY(2 * abs(no_brighter * (GREYS - 1) - grey * area) <= area);
    }
    free(counts);
    return used;
}

int main(int argc, char **argv)
{
    struct greymap *image = greymap_read(create_photograph(input_size(argc, argv, 360, 1100)));
    int greys;

    equalise(image);
    must_close(greymap_write("equalised.pgm", image));
    greys = verify_flat(image);
    VERIFY(greys > GREYS / 8);
    printf("histogram: %d by %d pixels, %d greys, checksum %08x\n", image->width, image->height,
           greys, checksum(CHECKSUM_START, image->pixels, greymap_area(image)));
    free(image);
    return 0;
}

/* Images of 256 greys, and their files in the binary PGM format. */
#ifndef WORKLOADS_GREYMAP_H
#define WORKLOADS_GREYMAP_H

#include "files.h"

#define GREYS 256

struct greymap {
    int width, height;
    uint8_t pixels[];
};

/* A black image, which the caller frees. */
static inline struct greymap *greymap_new(int width, int height)
{
    struct greymap *image = allocate_zeroed(1, sizeof *image + (size_t)width * height);

    image->width = width;
    image->height = height;
    return image;
}

static inline size_t greymap_area(const struct greymap *image)
{
    return (size_t)image->width * image->height;
}

/* Creates the file, and leaves it ready for reading. */
static inline FILE *greymap_write(const char *name, const struct greymap *image)
{
    FILE *file = create_file(name);

    fprintf(file, "P5\n%d %d\n%d\n", image->width, image->height, GREYS - 1);
    VERIFY(fwrite(image->pixels, greymap_area(image), 1, file) == 1 && fflush(file) == 0);
    rewind(file);
    return file;
}

/* Reads an image, which the caller frees, and closes the file. */
static inline struct greymap *greymap_read(FILE *file)
{
    struct greymap *image;
    int width, height, white;

    VERIFY(fscanf(file, "P5 %d %d %d", &width, &height, &white) == 3 && fgetc(file) == '\n');
    VERIFY(width > 0 && height > 0 && white == GREYS - 1);
    image = greymap_new(width, height);
    VERIFY(fread(image->pixels, greymap_area(image), 1, file) == 1);
    must_close(file);
    return image;
}

#endif

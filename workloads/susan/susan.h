/*
 * Smith and Brady's SUSAN filters. Each looks at a pixel's USAN: the part of a round mask
 * around it that is about as bright as the pixel itself.
 */
#ifndef SUSAN_SUSAN_H
#define SUSAN_SUSAN_H

/* The filters leave a border of this many pixels alone. */
#define SUSAN_BORDER 3

struct image {
    int width, height;
    unsigned char *pixels;
};

/* A black image; free its pixels. */
struct image new_image(int width, int height);

/* `threshold` is the difference in brightness at which two pixels stop being alike. */
struct image susan_smooth(const struct image *image, int threshold);

/* These return an image that is 1 at each feature and 0 elsewhere. */
struct image susan_edges(const struct image *image, int threshold);
struct image susan_corners(const struct image *image, int threshold);

#endif

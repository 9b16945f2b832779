/*
 * susan: smooths a noisy PGM picture of rectangles, and finds its edges and corners.
 * Verified against the scene: less noise, edges on its outlines, and exactly its corners.
 */
#include "../common/files.h"
#include "susan.h"

#define CELL       24 /* The scene has one rectangle in each square of this side. */
#define STUCK      10 /* where in each square the camera has a stuck pixel: inside the rectangle */
#define BACKGROUND 60
#define THRESHOLD  20

static uint32_t seed = 1997;

static struct image draw_scene(int columns, int rows)
{
    struct image scene = new_image(columns * CELL, rows * CELL);

    memset(scene.pixels, BACKGROUND, scene.width * scene.height);
    for (int cell = 0; cell < columns * rows; cell++) {
        int left = cell % columns * CELL + 5 + random_below(&seed, 3);
        int top = cell / columns * CELL + 5 + random_below(&seed, 3);
        int width = 8 + random_below(&seed, 5);
        int height = 8 + random_below(&seed, 5);
        int brightness = 120 + random_below(&seed, 60);

        for (int y = top; y < top + height; y++)
            memset(scene.pixels + y * scene.width + left, brightness, width);
    }
    return scene;
}

/* Writes the scene as a camera would see it: with grain, and a few stuck pixels. */
static void write_photograph(FILE *file, const struct image *scene)
{
    fprintf(file, "P5\n%d %d\n255\n", scene->width, scene->height);
    for (int y = 0; y < scene->height; y++) {
        for (int x = 0; x < scene->width; x++) {
            int pixel = scene->pixels[y * scene->width + x] + (int)random_below(&seed, 13) - 6;

            putc(x % CELL == STUCK && y % CELL == STUCK ? 255 : pixel, file);
        }
    }
}

static struct image read_pgm(FILE *file)
{
    int width, height, white;

    VERIFY(fscanf(file, "P5 %d %d %d", &width, &height, &white) == 3 && getc(file) == '\n');

    struct image image = new_image(width, height);
    VERIFY(fread(image.pixels, width, height, file) == (size_t)height);
    return image;
}

static long total_error(const struct image *image, const struct image *scene)
{
    long error = 0;

    for (int at = 0; at < scene->width * scene->height; at++)
        error += abs(image->pixels[at] - scene->pixels[at]);
    return error;
}

/* How many of a pixel's four neighbours differ from it: 1 beside an outline, 2 in a corner. */
static int differing_neighbours(const unsigned char *p, int width)
{
    return (p[-1] != *p) + (p[1] != *p) + (p[-width] != *p) + (p[width] != *p);
}

static void verify_features(const struct image *scene, const struct image *edges,
                            const struct image *corners)
{
    int outline = 0, edge_count = 0, corner_count = 0;

    for (int at = scene->width; at < (scene->height - 1) * scene->width; at++) {
        int differing = differing_neighbours(scene->pixels + at, scene->width);

        VERIFY(corners->pixels[at] == (differing == 2));
        VERIFY(!edges->pixels[at] || differing > 0);
        outline += differing > 0 && scene->pixels[at] != BACKGROUND;
        edge_count += edges->pixels[at];
        corner_count += corners->pixels[at];
    }
    /* An edge may lie on either side of the outline, but is one pixel wide. */
    VERIFY(edge_count > outline * 3 / 4 && edge_count < outline * 5 / 4);
    printf("susan: %dx%d pixels, %d on edges, %d corners\n", scene->width, scene->height,
           edge_count, corner_count);
}

int main(int argc, char **argv)
{
    int columns = input_size(argc, argv, 3, 10), rows = input_size(argc, argv, 2, 6);
    struct image scene = draw_scene(columns, rows);
    FILE *file = create_file("susan.pgm");

    write_photograph(file, &scene);
    rewind(file);

    struct image photograph = read_pgm(file);
    struct image smooth = susan_smooth(&photograph, THRESHOLD);
    struct image edges = susan_edges(&smooth, THRESHOLD);
    struct image corners = susan_corners(&smooth, THRESHOLD);

    VERIFY(total_error(&smooth, &scene) < total_error(&photograph, &scene) * 2 / 3);
    verify_features(&scene, &edges, &corners);

    free(corners.pixels);
    free(edges.pixels);
    free(smooth.pixels);
    free(photograph.pixels);
    free(scene.pixels);
    return 0;
}

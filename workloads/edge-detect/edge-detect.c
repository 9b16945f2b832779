/*
 * edge-detect: smooths an image with a Gaussian kernel, convolves it with the two Sobel kernels
 * and marks the pixels where either gradient passes a threshold.
 * Verified by the scene, a noisy chessboard: every pixel beside the middle of a square's side
 * is marked, and none that is more than two pixels from a side.
 */
#include "../common/greymap.h"

#define SQUARE    16
#define THRESHOLD 40
#define MARK      (GREYS - 1)

/* The weighted sum is divided by two to the power `shift`. */
struct kernel {
    int weights[3][3];
    int shift;
};

static const struct kernel gaussian = {{{1, 2, 1}, {2, 4, 2}, {1, 2, 1}}, 4};
static const struct kernel sobel_x = {{{-1, 0, 1}, {-2, 0, 2}, {-1, 0, 1}}, 2};
static const struct kernel sobel_y = {{{-1, -2, -1}, {0, 0, 0}, {1, 2, 1}}, 2};

static FILE *create_chessboard(int size)
{
    struct greymap *image = greymap_new(size, size);
    uint32_t seed = 1968;
    FILE *file;

    for (int y = 0; y < size; y++) {
        for (int x = 0; x < size; x++) {
            int grey = (x / SQUARE + y / SQUARE) % 2 ? 180 : 40;

            image->pixels[y * size + x] = grey + random_below(&seed, 32);
        }
    }
    file = greymap_write("chessboard.pgm", image);
    free(image);
    return file;
}

static int weighted_sum(const uint8_t *corner, int width, const struct kernel *kernel)
{
    int sum = 0;

    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++)
            sum += corner[row * width + column] * kernel->weights[row][column];
    }
    return sum;
}

/* The magnitude of the convolution, which is one pixel smaller on every side. */
static struct greymap *convolve(const struct greymap *input, const struct kernel *kernel)
{
    struct greymap *output = greymap_new(input->width - 2, input->height - 2);
    uint8_t *pixel = output->pixels;

    for (int y = 0; y < output->height; y++) {
        for (int x = 0; x < output->width; x++) {
            int sum = weighted_sum(&input->pixels[y * input->width + x], input->width, kernel);

            *pixel++ = abs(sum) >> kernel->shift;
        }
    }
    return output;
}

static struct greymap *detect_edges(const struct greymap *image)
{
    struct greymap *smooth = convolve(image, &gaussian);
    struct greymap *across = convolve(smooth, &sobel_x), *down = convolve(smooth, &sobel_y);
    size_t area = greymap_area(across);

    for (size_t i = 0; i < area; i++)
        across->pixels[i] = across->pixels[i] > THRESHOLD || down->pixels[i] > THRESHOLD ? MARK : 0;
    free(smooth);
    free(down);
    return across;
}

/* How many pixels lie between this coordinate and the nearest side of its square. */
static int from_side(unsigned coordinate)
{
    int within = coordinate % SQUARE;

    return within < SQUARE / 2 ? within : SQUARE - 1 - within;
}

/* Returns the number of marks. `margin` is what the convolutions took off each side. */
static int verify_edges(const struct greymap *edges, int margin)
{
    int marks = 0;

    for (int y = 0; y < edges->height; y++) {
        for (int x = 0; x < edges->width; x++) {
            int dx = from_side(x + margin), dy = from_side(y + margin);

            if (edges->pixels[y * edges->width + x] == MARK) {
                VERIFY(dx < 2 || dy < 2);
                marks++;
            } else {
                VERIFY(!(dx == 0 && dy >= 2) && !(dy == 0 && dx >= 2));
            }
        }
    }
    return marks;
}

int main(int argc, char **argv)
{
    struct greymap *image = greymap_read(create_chessboard(input_size(argc, argv, 128, 400)));
    struct greymap *edges = detect_edges(image);
    int marks = verify_edges(edges, (image->width - edges->width) / 2);

    must_close(greymap_write("edges.pgm", edges));
    printf("edge-detect: %d by %d pixels, %d on edges, checksum %08x\n", image->width,
           image->height, marks, checksum(CHECKSUM_START, edges->pixels, greymap_area(edges)));
    free(edges);
    free(image);
    return 0;
}

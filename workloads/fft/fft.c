#include "fft.h"

#include <math.h>

static unsigned reverse_bits(unsigned index, unsigned size)
{
    unsigned reversed = 0;

    for (; size > 1; size >>= 1, index >>= 1)
        reversed = reversed << 1 | (index & 1);
    return reversed;
}

/* Joins each pair of neighbouring transforms of `half` points into one. */
static void join(enum direction direction, unsigned size, unsigned half, struct sample *data)
{
    double angle = direction * PI / half;
    double turn_real = cos(angle), turn_imaginary = sin(angle);
    double real = 1, imaginary = 0;

    for (unsigned k = 0; k < half; k++) {
        for (unsigned at = k; at < size; at += 2 * half) {
            struct sample *even = &data[at], *odd = &data[at + half];
            float turned_real = real * odd->real - imaginary * odd->imaginary;
            float turned_imaginary = real * odd->imaginary + imaginary * odd->real;

            odd->real = even->real - turned_real;
            odd->imaginary = even->imaginary - turned_imaginary;
            even->real += turned_real;
            even->imaginary += turned_imaginary;
        }

        double next_real = real * turn_real - imaginary * turn_imaginary;

        imaginary = real * turn_imaginary + imaginary * turn_real;
        real = next_real;
    }
}

void fft(enum direction direction, unsigned size, const struct sample *input, struct sample *output)
{
    for (unsigned i = 0; i < size; i++)
        output[reverse_bits(i, size)] = input[i];
    for (unsigned half = 1; half < size; half *= 2)
        join(direction, size, half, output);
    if (direction == INVERSE) {
        for (unsigned i = 0; i < size; i++) {
            output[i].real /= size;
            output[i].imaginary /= size;
        }
    }
}

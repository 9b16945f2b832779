/* The radix-2 fast Fourier transform. */
#ifndef FFT_FFT_H
#define FFT_FFT_H

#define PI 3.14159265358979323846

struct sample {
    float real, imaginary;
};

/* The value is the sign of the exponent. The inverse also divides by the size. */
enum direction { FORWARD = -1, INVERSE = 1 };

/* `size` is a power of two; the arrays do not overlap. */
void fft(enum direction direction, unsigned size, const struct sample *input,
         struct sample *output);

#endif

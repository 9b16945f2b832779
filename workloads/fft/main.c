/*
 * fft: transforms a sum of sine waves, writes its spectrum as text, and transforms it back.
 * Verified by the spectrum that the waves have in theory, and by the round trip.
 */
#include <math.h>

#include "../common/files.h"
#include "fft.h"

#define WAVES     4
#define TOLERANCE 1e-2f /* of amplitudes up to 1000, in single precision */

struct wave {
    unsigned frequency;
    int amplitude;
};

/* Takes each wave from a band of its own, above 0 and below half the sampling rate. */
static void choose_waves(struct wave *waves, unsigned size)
{
    unsigned band = size / 2 / WAVES;
    uint32_t seed = 1965;

    for (int w = 0; w < WAVES; w++) {
        waves[w].frequency = w * band + 1 + random_below(&seed, band - 1);
        waves[w].amplitude = 100 + random_below(&seed, 900);
    }
}

static void synthesise(const struct wave *waves, unsigned size, struct sample *signal)
{
    double step = 2 * PI / size;

    for (unsigned i = 0; i < size; i++)
        for (int w = 0; w < WAVES; w++)
            signal[i].real += waves[w].amplitude * sin(step * (waves[w].frequency * i % size));
}

/* A sine of amplitude A gives -iA size/2 at its frequency, and nothing at any other. */
static void report_spectrum(const struct wave *waves, unsigned size, const struct sample *spectrum)
{
    FILE *file = create_file("fft.txt");

    printf("fft: %u points, peaks", size);
    for (unsigned frequency = 0; frequency < size / 2; frequency++) {
        float cosine = spectrum[frequency].real * 2 / size;
        float sine = -spectrum[frequency].imaginary * 2 / size;
        int expected = 0;

        for (int w = 0; w < WAVES; w++)
            if (waves[w].frequency == frequency)
                expected = waves[w].amplitude;
        VERIFY(fabsf(cosine) < TOLERANCE && fabsf(sine - expected) < TOLERANCE);
        fprintf(file, "%u %f %f\n", frequency, cosine, sine);
        if (sine > 1)
            printf(" %u:%.1f", frequency, sine);
    }
    putchar('\n');
    must_close(file);
}

int main(int argc, char **argv)
{
    unsigned size = input_size(argc, argv, 256, 2048);
    struct sample *signal = allocate_zeroed(size, sizeof *signal);
    struct sample *spectrum = allocate_zeroed(size, sizeof *spectrum);
    struct sample *restored = allocate_zeroed(size, sizeof *restored);
    struct wave waves[WAVES];

    choose_waves(waves, size);
    synthesise(waves, size, signal);
    fft(FORWARD, size, signal, spectrum);
    report_spectrum(waves, size, spectrum);

    fft(INVERSE, size, spectrum, restored);
    for (unsigned i = 0; i < size; i++) {
        VERIFY(fabsf(restored[i].real - signal[i].real) < TOLERANCE);
        VERIFY(fabsf(restored[i].imaginary) < TOLERANCE);
    }
    free(restored);
    free(spectrum);
    free(signal);
    return 0;
}

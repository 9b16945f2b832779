/* Input for the voice codecs, and a measure of how well it survives them. */
#ifndef WORKLOADS_SPEECH_H
#define WORKLOADS_SPEECH_H

#include "files.h"

#define SPEECH_FRAME 160 /* 20 ms at 8 kHz */

/*
 * Creates a file of 16-bit samples that resemble vowels: pulses at a wandering pitch, with a
 * little noise, ring a resonator whose frequency changes every fourth frame.
 */
static inline FILE *create_speech_file(const char *name, int frames)
{
    /* 2 r cos(w) for resonances from 270 to 730 Hz, and r squared, for r = 0.97; 12 binary places
     */
    static const int32_t vowels[] = {7768, 7576, 7268, 6676};
    const int32_t damping = 3854;
    FILE *file = create_file(name);
    int16_t samples[SPEECH_FRAME];
    uint32_t seed = 8000;
    int32_t last = 0, before_last = 0, until_pulse = 0;

    for (int frame = 0; frame < frames; frame++) {
        int32_t vowel = vowels[frame / 4 % COUNT_OF(vowels)];
        int32_t pitch = 60 + (int32_t)random_below(&seed, 8);

        for (int i = 0; i < SPEECH_FRAME; i++) {
            int32_t sample = (vowel * last - damping * before_last) >> 12;

            sample += (int32_t)(random_next(&seed) & 63) - 32;
            if (until_pulse-- == 0) {
                sample += 2500;
                until_pulse = pitch;
            }
            before_last = last;
            last = sample;
            samples[i] = (int16_t)sample;
        }
        VERIFY(fwrite(samples, sizeof samples, 1, file) == 1);
    }
    rewind(file);
    return file;
}

/* The power of the original samples over that of the error in the decoded ones. */
static inline unsigned signal_to_noise(FILE *original, FILE *decoded)
{
    int16_t wanted[SPEECH_FRAME], got[SPEECH_FRAME];
    int64_t signal = 0, noise = 1;

    rewind(original);
    rewind(decoded);
    while (fread(wanted, sizeof wanted, 1, original) == 1) {
        VERIFY(fread(got, sizeof got, 1, decoded) == 1);
        for (int i = 0; i < SPEECH_FRAME; i++) {
            int32_t error = wanted[i] - got[i];

            signal += (int64_t)wanted[i] * wanted[i];
            noise += (int64_t)error * error;
        }
    }
    return (unsigned)(signal / noise);
}

#endif

#include "adpcm.h"

#define NEGATIVE 8 /* the sign bit of a code */
#define STEPS    89

/* Both tables are fixed by the IMA's recommendation. */
static const int16_t steps[STEPS] = {
    7,     8,     9,     10,    11,    12,    13,    14,    16,    17,    19,    21,    23,
    25,    28,    31,    34,    37,    41,    45,    50,    55,    60,    66,    73,    80,
    88,    97,    107,   118,   130,   143,   157,   173,   190,   209,   230,   253,   279,
    307,   337,   371,   408,   449,   494,   544,   598,   658,   724,   796,   876,   963,
    1060,  1166,  1282,  1411,  1552,  1707,  1878,  2066,  2272,  2499,  2749,  3024,  3327,
    3660,  4026,  4428,  4871,  5358,  5894,  6484,  7132,  7845,  8630,  9493,  10442, 11487,
    12635, 13899, 15289, 16818, 18500, 20350, 22385, 24623, 27086, 29794, 32767,
};
static const int8_t step_changes[8] = {-1, -1, -1, -1, 2, 4, 6, 8};

static inline int clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

/* Follows one code, as the encoder and the decoder both must. */
static inline void advance(struct adpcm *state, unsigned code)
{
    int step = steps[state->step_index];
    int change = step >> 3;

    if (code & 4)
        change += step;
    if (code & 2)
        change += step >> 1;
    if (code & 1)
        change += step >> 2;
    state->predicted += code & NEGATIVE ? -change : change;
    state->predicted = clamp(state->predicted, INT16_MIN, INT16_MAX);
    state->step_index = clamp(state->step_index + step_changes[code & 7], 0, STEPS - 1);
}

static inline unsigned quantise(int difference, int step)
{
    unsigned code = 0;

    if (difference < 0) {
        code = NEGATIVE;
        difference = -difference;
    }
    for (unsigned bit = 4; bit; bit >>= 1, step >>= 1) {
        if (difference >= step) {
            code |= bit;
            difference -= step;
        }
    }
    return code;
}

void adpcm_encode(struct adpcm *state, const int16_t *samples, size_t count, uint8_t *codes)
{
    struct adpcm now = *state;

    for (size_t i = 0; i < count; i++) {
        unsigned code = quantise(samples[i] - now.predicted, steps[now.step_index]);

        advance(&now, code);
        codes[i / 2] = i % 2 ? codes[i / 2] | code : code << 4;
    }
    *state = now;
}

void adpcm_decode(struct adpcm *state, const uint8_t *codes, size_t count, int16_t *samples)
{
    struct adpcm now = *state;

    for (size_t i = 0; i < count; i++) {
        advance(&now, i % 2 ? codes[i / 2] & 15 : codes[i / 2] >> 4);
        samples[i] = (int16_t)now.predicted;
    }
    *state = now;
}

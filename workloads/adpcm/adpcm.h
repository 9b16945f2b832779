/* IMA ADPCM: four bits for each 16-bit sample, the earlier sample in a byte's high half. */
#ifndef ADPCM_ADPCM_H
#define ADPCM_ADPCM_H

#include <stddef.h>
#include <stdint.h>

/* A stream starts with both fields 0. */
struct adpcm {
    int predicted;
    int step_index;
};

/* `count` is in samples, and even. */
void adpcm_encode(struct adpcm *state, const int16_t *samples, size_t count, uint8_t *codes);
void adpcm_decode(struct adpcm *state, const uint8_t *codes, size_t count, int16_t *samples);

#endif

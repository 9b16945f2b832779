/* The 32 kbit/s ADPCM of ITU-T G.721 (now part of G.726), between 16-bit samples and 4-bit codes.
 */
#ifndef G721_CODEC_H
#define G721_CODEC_H

#include "predictor.h"

/* The state of one encoder or decoder. The comments give the recommendation's names. */
struct codec {
    struct predictor predictor;
    int fast_scale, slow_scale;      /* YU, YL */
    int short_average, long_average; /* DMS, DML */
    int speed;                       /* AP */
    bool tone;                       /* TD */
};

void codec_reset(struct codec *codec);
int codec_encode(struct codec *codec, int sample);
int codec_decode(struct codec *codec, int code);

#endif

/* Capitals name the recommendation's blocks. The quantiser works on logarithms to base 2. */
#include "codec.h"

#include <stdlib.h>

#include "arithmetic.h"

#define LEVELS     8
#define LAST_CODE  15 /* Negative differences count down from here. */
#define MIN_SCALE  544
#define MAX_SCALE  5120
#define FULL_SPEED 256

static const struct level {
    int16_t threshold; /* The least logarithm that is quantised to this level. */
    int16_t logarithm; /* What the level is decoded to. */
    int16_t scale;     /* W */
    int16_t activity;  /* F */
} levels[LEVELS] = {
    {-2048, -2048, -12, 0}, {-124, 4, 18, 0},   {80, 135, 41, 0},   {178, 213, 64, 1},
    {246, 273, 112, 1},     {300, 323, 198, 1}, {349, 373, 355, 3}, {400, 425, 1122, 7},
};

void codec_reset(struct codec *codec)
{
    *codec = (struct codec){.fast_scale = MIN_SCALE, .slow_scale = MIN_SCALE << 6};
    predictor_reset(&codec->predictor);
}

/* LIMA, MIX */
static int scale_factor(const struct codec *codec)
{
    int slow = codec->slow_scale >> 6;

    return slow + (codec->fast_scale - slow) * (clamp(codec->speed, 0, FULL_SPEED) >> 2) / 64;
}

/* LOG, SUBTB, QUAN. The code 0 is never sent. */
static int quantise(int difference, int scale)
{
    int magnitude = abs(difference), exponent = bit_length(magnitude >> 1);
    int logarithm = (exponent << 7) + ((magnitude << 7 >> exponent) & 127) - (scale >> 2);
    int level = 0;

    while (level + 1 < LEVELS && logarithm >= levels[level + 1].threshold)
        level++;
    return difference < 0 || level == 0 ? LAST_CODE - level : level;
}

/* RECONST, ADDA, ANTILOG */
static int dequantise(const struct level *level, int scale)
{
    int logarithm = level->logarithm + (scale >> 2);

    return logarithm < 0 ? 0 : (128 + (logarithm & 127)) << 7 >> (14 - (logarithm >> 7));
}

/* TRANS: whether a modem's steady tone has just given way to another. */
static bool is_transition(const struct codec *codec, int magnitude)
{
    int exponent = codec->slow_scale >> 15, fraction = (codec->slow_scale >> 10) & 31;
    int threshold = exponent > 9 ? 31 << 10 : (32 + fraction) << exponent;

    return codec->tone && magnitude > (threshold + threshold / 2) / 2;
}

/* FILTD, LIMB, FILTE */
static void adapt_scale(struct codec *codec, const struct level *level, int scale)
{
    codec->fast_scale = clamp(scale + ((32 * level->scale - scale) >> 5), MIN_SCALE, MAX_SCALE);
    codec->slow_scale += codec->fast_scale + (-codec->slow_scale >> 6);
}

/* FILTA, FILTB, SUBTC, FILTC */
static void adapt_speed(struct codec *codec, const struct level *level, int scale)
{
    bool changing;

    codec->short_average += ((level->activity << 9) - codec->short_average) >> 5;
    codec->long_average += ((level->activity << 11) - codec->long_average) >> 7;
    changing = scale < 1536 || codec->tone ||
               abs(4 * codec->short_average - codec->long_average) >= codec->long_average >> 3;
    codec->speed += ((changing ? 2 * FULL_SPEED : 0) - codec->speed) >> 4;
}

/* What encoder and decoder both do with a code. Returns the reconstructed signal. */
static int follow(struct codec *codec, int code, struct estimate estimate, int scale)
{
    bool negative = code >= LEVELS;
    const struct level *level = &levels[negative ? LAST_CODE - code : code];
    struct difference difference = {negative, dequantise(level, scale)};
    bool transition = is_transition(codec, difference.magnitude);
    int signal = predictor_update(&codec->predictor, estimate, difference);

    codec->tone = codec->predictor.poles[1] < -11776; /* TONE */
    adapt_scale(codec, level, scale);
    adapt_speed(codec, level, scale);
    if (transition) { /* TRIGA, TRIGB */
        predictor_clear_coefficients(&codec->predictor);
        codec->tone = false;
        codec->speed = FULL_SPEED;
    }
    return signal;
}

/* The recommendation's samples have 14 bits. */
int codec_encode(struct codec *codec, int sample)
{
    struct estimate estimate = predictor_estimate(&codec->predictor);
    int scale = scale_factor(codec);
    int code = quantise((sample >> 2) - estimate.signal, scale);

    follow(codec, code, estimate, scale);
    return code;
}

int codec_decode(struct codec *codec, int code)
{
    int signal = follow(codec, code, predictor_estimate(&codec->predictor), scale_factor(codec));

    return clamp(4 * signal, INT16_MIN, INT16_MAX);
}

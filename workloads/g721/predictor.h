/* G.721's adaptive predictor: two poles and six zeros. */
#ifndef G721_PREDICTOR_H
#define G721_PREDICTOR_H

#include <stdbool.h>
#include <stdint.h>

#define POLES 2
#define ZEROS 6

/* The recommendation's floating-point format: a mantissa of six bits. */
struct small_float {
    bool negative;
    uint8_t exponent, mantissa;
};

/* A quantised difference. Its sign counts even when its magnitude is 0. */
struct difference {
    bool negative;
    int magnitude;
};

struct estimate {
    int signal, from_zeros; /* SE, SEZ */
};

/* The comments give the recommendation's names. */
struct predictor {
    int16_t poles[POLES], zeros[ZEROS];    /* A, B */
    struct small_float signals[POLES];     /* SR */
    struct small_float differences[ZEROS]; /* DQ */
    bool was_negative[POLES];              /* PK */
};

void predictor_reset(struct predictor *predictor);
void predictor_clear_coefficients(struct predictor *predictor);
struct estimate predictor_estimate(const struct predictor *predictor);

/* Adapts to one more sample, and returns the reconstructed signal. */
int predictor_update(struct predictor *predictor, struct estimate estimate,
                     struct difference difference);

#endif

/* Capitals name the recommendation's blocks. Coefficients have 14 binary places. */
#include "predictor.h"

#include <stdlib.h>
#include <string.h>

#include "arithmetic.h"

/* FLOATA, FLOATB */
static struct small_float to_float(bool negative, int magnitude)
{
    int exponent = bit_length(magnitude);

    return (struct small_float){negative, exponent, magnitude ? (magnitude << 6) >> exponent : 32};
}

/* FMULT */
static int multiply(int coefficient, const struct small_float *value)
{
    struct small_float factor = to_float(coefficient < 0, abs(coefficient >> 2) & 0x1fff);
    int exponent = factor.exponent + value->exponent - 19;
    int mantissa = (factor.mantissa * value->mantissa + 48) >> 4;
    int magnitude = exponent < 0 ? mantissa >> -exponent : (mantissa << exponent) & 0x7fff;

    return factor.negative == value->negative ? magnitude : -magnitude;
}

void predictor_clear_coefficients(struct predictor *predictor)
{
    memset(predictor->poles, 0, sizeof predictor->poles);
    memset(predictor->zeros, 0, sizeof predictor->zeros);
}

void predictor_reset(struct predictor *predictor)
{
    memset(predictor, 0, sizeof *predictor);
    for (int i = 0; i < POLES; i++)
        predictor->signals[i] = to_float(false, 0);
    for (int i = 0; i < ZEROS; i++)
        predictor->differences[i] = to_float(false, 0);
}

/* ACCUM */
struct estimate predictor_estimate(const struct predictor *predictor)
{
    int16_t from_zeros = 0, total;

    for (int i = 0; i < ZEROS; i++)
        from_zeros += multiply(predictor->zeros[i], &predictor->differences[i]);
    total = from_zeros;
    for (int i = 0; i < POLES; i++)
        total += multiply(predictor->poles[i], &predictor->signals[i]);
    return (struct estimate){total >> 1, from_zeros >> 1};
}

/* UPA1, UPA2, and LIMC and LIMD, which keep the filter stable. */
static void adapt_poles(struct predictor *predictor, int partial_signal)
{
    bool negative = partial_signal < 0;
    int first = predictor->poles[0], second = predictor->poles[1];
    int first_step = 0, second_step = 0;

    if (partial_signal != 0) {
        int last_sign = negative == predictor->was_negative[0] ? 1 : -1;
        int earlier_sign = negative == predictor->was_negative[1] ? 1 : -1;

        first_step = 192 * last_sign;
        second_step = (16384 * earlier_sign - 4 * last_sign * clamp(first, -8191, 8191)) >> 7;
    }
    second = clamp(second - (second >> 7) + second_step, -12288, 12288);
    predictor->poles[0] = clamp(first - (first >> 8) + first_step, second - 15360, 15360 - second);
    predictor->poles[1] = second;
    predictor->was_negative[1] = predictor->was_negative[0];
    predictor->was_negative[0] = negative;
}

/* UPB */
static void adapt_zeros(struct predictor *predictor, struct difference difference)
{
    for (int i = 0; i < ZEROS; i++) {
        predictor->zeros[i] -= predictor->zeros[i] >> 8;
        if (difference.magnitude != 0)
            predictor->zeros[i] +=
                difference.negative == predictor->differences[i].negative ? 128 : -128;
    }
}

int predictor_update(struct predictor *predictor, struct estimate estimate,
                     struct difference difference)
{
    int step = difference.negative ? -difference.magnitude : difference.magnitude;
    int16_t signal = estimate.signal + step;

    adapt_poles(predictor, (int16_t)(estimate.from_zeros + step));
    adapt_zeros(predictor, difference);
    for (int i = ZEROS - 1; i > 0; i--)
        predictor->differences[i] = predictor->differences[i - 1];
    predictor->differences[0] = to_float(difference.negative, difference.magnitude);
    predictor->signals[1] = predictor->signals[0];
    predictor->signals[0] = to_float(signal < 0, abs(signal) & 0x7fff);
    return signal;
}

/* Integer helpers of the codec. */
#ifndef G721_ARITHMETIC_H
#define G721_ARITHMETIC_H

static inline int clamp(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

/* The number of binary digits in a value below 2^16; none in 0. */
static inline int bit_length(int value)
{
    int length = 0;

    for (int step = 8; step > 0; step /= 2) {
        if (value >> step) {
            value >>= step;
            length += step;
        }
    }
    return length + value;
}

#endif

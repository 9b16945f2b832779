#include "blowfish.h"

#include <string.h>

static const uint32_t pi[] = {
#include "pi.inc"
};

static uint32_t scramble(const struct blowfish *cipher, uint32_t half)
{
    uint32_t sum = cipher->boxes[0][half >> 24] + cipher->boxes[1][half >> 16 & 255];

    return (sum ^ cipher->boxes[2][half >> 8 & 255]) + cipher->boxes[3][half & 255];
}

static void encrypt_block(const struct blowfish *cipher, uint32_t block[2])
{
    uint32_t left = block[0], right = block[1];

    for (int round = 0; round < BLOWFISH_ROUNDS; round += 2) {
        left ^= cipher->subkeys[round];
        right ^= scramble(cipher, left) ^ cipher->subkeys[round + 1];
        left ^= scramble(cipher, right);
    }
    block[0] = right ^ cipher->subkeys[BLOWFISH_ROUNDS + 1];
    block[1] = left ^ cipher->subkeys[BLOWFISH_ROUNDS];
}

/* Replaces a table of the cipher with successive encryptions of `block`. */
static void replace_table(struct blowfish *cipher, uint32_t *table, int words, uint32_t block[2])
{
    for (int i = 0; i < words; i += 2) {
        encrypt_block(cipher, block);
        table[i] = block[0];
        table[i + 1] = block[1];
    }
}

void blowfish_start(struct blowfish *cipher, const unsigned char *key, size_t key_size,
                    const unsigned char iv[BLOWFISH_BLOCK])
{
    uint32_t block[2] = {0, 0};

    for (size_t i = 0; i < BLOWFISH_ROUNDS + 2; i++) {
        uint32_t word = 0;

        for (size_t byte = 4 * i; byte < 4 * i + 4; byte++)
            word = word << 8 | key[byte % key_size];
        cipher->subkeys[i] = pi[i] ^ word;
    }
    memcpy(cipher->boxes, pi + BLOWFISH_ROUNDS + 2, sizeof cipher->boxes);

    replace_table(cipher, cipher->subkeys, BLOWFISH_ROUNDS + 2, block);
    for (int box = 0; box < 4; box++)
        replace_table(cipher, cipher->boxes[box], 256, block);

    memcpy(cipher->feedback, iv, BLOWFISH_BLOCK);
    cipher->used = BLOWFISH_BLOCK;
}

static void encrypt_feedback(struct blowfish *cipher)
{
    uint32_t block[2] = {0, 0};

    for (int i = 0; i < BLOWFISH_BLOCK; i++)
        block[i / 4] = block[i / 4] << 8 | cipher->feedback[i];
    encrypt_block(cipher, block);
    for (int i = 0; i < BLOWFISH_BLOCK; i++)
        cipher->feedback[i] = (unsigned char)(block[i / 4] >> (24 - i % 4 * 8));
    cipher->used = 0;
}

void blowfish_cfb(struct blowfish *cipher, enum direction direction, unsigned char *data,
                  size_t size)
{
    for (size_t i = 0; i < size; i++) {
        if (cipher->used == BLOWFISH_BLOCK)
            encrypt_feedback(cipher);

        unsigned char input = data[i];

        data[i] ^= cipher->feedback[cipher->used];
        cipher->feedback[cipher->used++] = direction == ENCRYPT ? data[i] : input;
    }
}

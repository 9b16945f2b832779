/* Schneier's Blowfish cipher, in 64-bit cipher feedback mode. */
#ifndef BLOWFISH_BLOWFISH_H
#define BLOWFISH_BLOWFISH_H

#include <stddef.h>
#include <stdint.h>

#define BLOWFISH_ROUNDS 16
#define BLOWFISH_BLOCK  8

enum direction { ENCRYPT, DECRYPT };

struct blowfish {
    uint32_t subkeys[BLOWFISH_ROUNDS + 2];
    uint32_t boxes[4][256];
    unsigned char feedback[BLOWFISH_BLOCK];
    size_t used; /* bytes of `feedback` */
};

void blowfish_start(struct blowfish *cipher, const unsigned char *key, size_t key_size,
                    const unsigned char iv[BLOWFISH_BLOCK]);

/* Transforms the next bytes of the stream, in place. */
void blowfish_cfb(struct blowfish *cipher, enum direction direction, unsigned char *data,
                  size_t size);

#endif

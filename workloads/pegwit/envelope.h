/*
 * Public-key encryption of files. An envelope holds a one-time public key, the text encrypted
 * with AES-128 in CFB mode, and an HMAC-SHA-256 of that. The keys of both are a hash of the
 * point that the one-time key and the recipient's agree on.
 */
#ifndef PEGWIT_ENVELOPE_H
#define PEGWIT_ENVELOPE_H

#include <mbedtls/ecp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define COORDINATE_BYTES 24
#define POINT_BYTES      (1 + 2 * COORDINATE_BYTES) /* A format byte, x and y. */

struct curve {
    mbedtls_ecp_group group;
    uint32_t seed; /* For blinding. */
};

void envelope_seal(struct curve *curve, const mbedtls_ecp_point *recipient,
                   const mbedtls_mpi *one_time_secret, FILE *text, FILE *envelope);

/* Returns whether the envelope is intact. If it is not, `text` must be discarded. */
bool envelope_open(struct curve *curve, const mbedtls_mpi *secret, FILE *envelope, FILE *text);

#endif

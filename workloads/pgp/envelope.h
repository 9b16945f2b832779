/*
 * Signs and encrypts as PGP does. An envelope holds a fresh AES key under RSA, then the RSA
 * signature of the letter's SHA-256 and the letter itself, both under that key in CFB mode.
 */
#ifndef PGP_ENVELOPE_H
#define PGP_ENVELOPE_H

#include <mbedtls/rsa.h>
#include <stdint.h>
#include <stdio.h>

#define RSA_BYTES  64 /* the smallest key of PGP 2: quick, and long since breakable */
#define HASH_BYTES 32

/* Each reads its input from the start. `seed` is the state of random_bytes. */
void seal(mbedtls_rsa_context *key, uint32_t *seed, FILE *letter, FILE *envelope);
void unseal(mbedtls_rsa_context *key, uint32_t *seed, FILE *envelope, FILE *letter);

#endif

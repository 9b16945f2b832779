#include "envelope.h"

#include <mbedtls/aes.h>
#include <mbedtls/sha256.h>

#include "../common/random_bytes.h"

#define SESSION_KEY_BYTES 16

struct stream {
    mbedtls_aes_context aes;
    int mode;
    unsigned char feedback[16];
    size_t used;
};

static void start_stream(struct stream *stream, int mode, const unsigned char *session_key)
{
    *stream = (struct stream){.mode = mode};
    mbedtls_aes_init(&stream->aes);
    VERIFY(mbedtls_aes_setkey_enc(&stream->aes, session_key, 8 * SESSION_KEY_BYTES) == 0);
}

static void transform(struct stream *stream, unsigned char *data, size_t size)
{
    VERIFY(mbedtls_aes_crypt_cfb128(&stream->aes, stream->mode, size, &stream->used,
                                    stream->feedback, data, data) == 0);
}

/* Passes the rest of `input` through the stream, and ends it. */
static void finish_stream(struct stream *stream, FILE *input, FILE *output)
{
    unsigned char data[256];
    size_t size;

    while ((size = fread(data, 1, sizeof data, input)) > 0) {
        transform(stream, data, size);
        VERIFY(fwrite(data, 1, size, output) == size);
    }
    mbedtls_aes_free(&stream->aes);
}

static void hash_letter(FILE *letter, unsigned char hash[HASH_BYTES])
{
    mbedtls_sha256_context sha;
    unsigned char data[256];
    size_t size;

    mbedtls_sha256_init(&sha);
    VERIFY(mbedtls_sha256_starts(&sha, 0) == 0);
    rewind(letter);
    while ((size = fread(data, 1, sizeof data, letter)) > 0)
        VERIFY(mbedtls_sha256_update(&sha, data, size) == 0);
    VERIFY(mbedtls_sha256_finish(&sha, hash) == 0);
    mbedtls_sha256_free(&sha);
}

void seal(mbedtls_rsa_context *key, uint32_t *seed, FILE *letter, FILE *envelope)
{
    unsigned char session_key[SESSION_KEY_BYTES], hash[HASH_BYTES], block[RSA_BYTES];
    struct stream stream;

    random_bytes(seed, session_key, sizeof session_key);
    VERIFY(mbedtls_rsa_pkcs1_encrypt(key, random_bytes, seed, sizeof session_key, session_key,
                                     block) == 0);
    VERIFY(fwrite(block, sizeof block, 1, envelope) == 1);

    hash_letter(letter, hash);
    VERIFY(mbedtls_rsa_pkcs1_sign(key, random_bytes, seed, MBEDTLS_MD_SHA256, sizeof hash, hash,
                                  block) == 0);
    start_stream(&stream, MBEDTLS_AES_ENCRYPT, session_key);
    transform(&stream, block, sizeof block);
    VERIFY(fwrite(block, sizeof block, 1, envelope) == 1);
    rewind(letter);
    finish_stream(&stream, letter, envelope);
}

void unseal(mbedtls_rsa_context *key, uint32_t *seed, FILE *envelope, FILE *letter)
{
    unsigned char session_key[SESSION_KEY_BYTES], hash[HASH_BYTES], block[RSA_BYTES];
    struct stream stream;
    size_t size;

    rewind(envelope);
    VERIFY(fread(block, sizeof block, 1, envelope) == 1);
    VERIFY(mbedtls_rsa_pkcs1_decrypt(key, random_bytes, seed, &size, block, session_key,
                                     sizeof session_key) == 0);
    VERIFY(size == sizeof session_key);

    VERIFY(fread(block, sizeof block, 1, envelope) == 1);
    start_stream(&stream, MBEDTLS_AES_DECRYPT, session_key);
    transform(&stream, block, sizeof block);
    finish_stream(&stream, envelope, letter);

    hash_letter(letter, hash);
    VERIFY(mbedtls_rsa_pkcs1_verify(key, MBEDTLS_MD_SHA256, sizeof hash, hash, block) == 0);
}

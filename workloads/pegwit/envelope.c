#include "envelope.h"

#include <mbedtls/aes.h>
#include <mbedtls/constant_time.h>
#include <mbedtls/md.h>
#include <mbedtls/platform_util.h>
#include <mbedtls/sha256.h>

#include "../common/random_bytes.h"

#define KEY_BYTES   16
#define TAG_BYTES   32
#define CHUNK_BYTES 256

struct session {
    mbedtls_aes_context cipher;
    mbedtls_md_context_t mac;
    unsigned char feedback[16]; /* Starts as zeros: a key serves one envelope only. */
    size_t offset;
};

/* Writes out the product of a number and a point. */
static void multiply(struct curve *curve, const mbedtls_mpi *factor, const mbedtls_ecp_point *point,
                     unsigned char bytes[POINT_BYTES])
{
    mbedtls_ecp_point product;
    size_t size;

    mbedtls_ecp_point_init(&product);
    VERIFY(mbedtls_ecp_mul(&curve->group, &product, factor, point, random_bytes, &curve->seed) ==
           0);
    VERIFY(mbedtls_ecp_point_write_binary(&curve->group, &product, MBEDTLS_ECP_PF_UNCOMPRESSED,
                                          &size, bytes, POINT_BYTES) == 0);
    mbedtls_ecp_point_free(&product);
}

static void session_start(struct session *session, struct curve *curve, const mbedtls_mpi *ours,
                          const mbedtls_ecp_point *theirs)
{
    unsigned char shared[POINT_BYTES], keys[2 * KEY_BYTES];

    multiply(curve, ours, theirs, shared);
    VERIFY(mbedtls_sha256(shared, sizeof shared, keys, 0) == 0);
    memset(session, 0, sizeof *session);
    mbedtls_aes_init(&session->cipher);
    mbedtls_md_init(&session->mac);
    VERIFY(mbedtls_aes_setkey_enc(&session->cipher, keys, 8 * KEY_BYTES) == 0);
    VERIFY(mbedtls_md_setup(&session->mac, mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), 1) == 0);
    VERIFY(mbedtls_md_hmac_starts(&session->mac, keys + KEY_BYTES, KEY_BYTES) == 0);
    mbedtls_platform_zeroize(shared, sizeof shared);
    mbedtls_platform_zeroize(keys, sizeof keys);
}

/* Encrypts or decrypts `size` bytes, and authenticates their encrypted form. */
static void session_copy(struct session *session, int mode, FILE *from, FILE *to, long size)
{
    unsigned char input[CHUNK_BYTES], output[CHUNK_BYTES];

    for (; size > 0; size -= CHUNK_BYTES) {
        size_t chunk = size < CHUNK_BYTES ? size : CHUNK_BYTES;

        VERIFY(fread(input, chunk, 1, from) == 1);
        VERIFY(mbedtls_aes_crypt_cfb128(&session->cipher, mode, chunk, &session->offset,
                                        session->feedback, input, output) == 0);
        VERIFY(mbedtls_md_hmac_update(&session->mac, mode == MBEDTLS_AES_ENCRYPT ? output : input,
                                      chunk) == 0);
        VERIFY(fwrite(output, chunk, 1, to) == 1);
    }
}

static void session_finish(struct session *session, unsigned char tag[TAG_BYTES])
{
    VERIFY(mbedtls_md_hmac_finish(&session->mac, tag) == 0);
    mbedtls_md_free(&session->mac);
    mbedtls_aes_free(&session->cipher);
}

/* Leaves the file at its start. */
static long file_size(FILE *file)
{
    long size;

    VERIFY(fseek(file, 0, SEEK_END) == 0);
    size = ftell(file);
    rewind(file);
    return size;
}

void envelope_seal(struct curve *curve, const mbedtls_ecp_point *recipient,
                   const mbedtls_mpi *one_time_secret, FILE *text, FILE *envelope)
{
    unsigned char header[POINT_BYTES], tag[TAG_BYTES];
    struct session session;

    multiply(curve, one_time_secret, &curve->group.G, header);
    VERIFY(fwrite(header, sizeof header, 1, envelope) == 1);
    session_start(&session, curve, one_time_secret, recipient);
    session_copy(&session, MBEDTLS_AES_ENCRYPT, text, envelope, file_size(text));
    session_finish(&session, tag);
    VERIFY(fwrite(tag, sizeof tag, 1, envelope) == 1);
}

bool envelope_open(struct curve *curve, const mbedtls_mpi *secret, FILE *envelope, FILE *text)
{
    long size = file_size(envelope) - POINT_BYTES - TAG_BYTES;
    unsigned char header[POINT_BYTES], tag[TAG_BYTES], expected[TAG_BYTES];
    mbedtls_ecp_point sender;
    struct session session;

    VERIFY(fread(header, sizeof header, 1, envelope) == 1);
    mbedtls_ecp_point_init(&sender);
    VERIFY(mbedtls_ecp_point_read_binary(&curve->group, &sender, header, sizeof header) == 0);
    session_start(&session, curve, secret, &sender);
    mbedtls_ecp_point_free(&sender);
    session_copy(&session, MBEDTLS_AES_DECRYPT, envelope, text, size);
    session_finish(&session, expected);
    return fread(tag, sizeof tag, 1, envelope) == 1 &&
           mbedtls_ct_memcmp(tag, expected, sizeof tag) == 0;
}

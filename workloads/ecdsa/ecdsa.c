/*
 * ecdsa: signs messages on the curve P-192 with mbedTLS, and verifies the signatures.
 * Verified by the key and signature of RFC 6979, section A.2.3.
 */
#include <mbedtls/ecdsa.h>
#include <mbedtls/sha256.h>

#include "../common/random_bytes.h"

static const char private_key[] = "6FAB034934E4C0FC9AE67F5B5659A9D7D1FEFD187EE09FD4";
static const char public_x[] = "AC2C77F529F91689FEA0EA5EFEC7F210D8EEA0B9E047ED56";
static const char public_y[] = "3BC723E57670BD4887EBC732C523063D0A7C957BC97C1C43";
static const char sample_r[] = "4B0B8CE98A92866A2820E20AA6B75B56382E0F9BFD5ECB55";
static const char sample_s[] = "CCDB006926EA9565CBADC840829D8C384E06DE1F1E381B85";

struct signer {
    mbedtls_ecp_group curve;
    mbedtls_mpi secret;
    mbedtls_ecp_point public;
    uint32_t seed;
};

/* A signature, in hexadecimal. */
struct signature {
    char r[64], s[64];
};

static void sign_and_verify(struct signer *signer, const char *message, struct signature *result)
{
    unsigned char hash[32];
    mbedtls_mpi r, s;
    size_t length;

    mbedtls_mpi_init(&r);
    mbedtls_mpi_init(&s);
    VERIFY(mbedtls_sha256((const unsigned char *)message, strlen(message), hash, 0) == 0);
    VERIFY(mbedtls_ecdsa_sign_det_ext(&signer->curve, &r, &s, &signer->secret, hash, sizeof hash,
                                      MBEDTLS_MD_SHA256, random_bytes, &signer->seed) == 0);
    VERIFY(mbedtls_ecdsa_verify(&signer->curve, hash, sizeof hash, &signer->public, &r, &s) == 0);
    VERIFY(mbedtls_mpi_write_string(&r, 16, result->r, sizeof result->r, &length) == 0);
    VERIFY(mbedtls_mpi_write_string(&s, 16, result->s, sizeof result->s, &length) == 0);
    mbedtls_mpi_free(&r);
    mbedtls_mpi_free(&s);
}

int main(int argc, char **argv)
{
    int messages = input_size(argc, argv, 1, 10);
    struct signer signer = {.seed = 6979};
    struct signature signature;

    mbedtls_ecp_group_init(&signer.curve);
    mbedtls_mpi_init(&signer.secret);
    mbedtls_ecp_point_init(&signer.public);
    VERIFY(mbedtls_ecp_group_load(&signer.curve, MBEDTLS_ECP_DP_SECP192R1) == 0);
    VERIFY(mbedtls_mpi_read_string(&signer.secret, 16, private_key) == 0);
    VERIFY(mbedtls_ecp_point_read_string(&signer.public, 16, public_x, public_y) == 0);

    sign_and_verify(&signer, "sample", &signature);
    VERIFY(strcmp(signature.r, sample_r) == 0 && strcmp(signature.s, sample_s) == 0);
    for (int i = 1; i < messages; i++) {
        char message[32];

        snprintf(message, sizeof message, "firmware image %d", i);
        sign_and_verify(&signer, message, &signature);
    }
    printf("ecdsa: %d signed, last s %s\n", messages, signature.s);

    mbedtls_ecp_point_free(&signer.public);
    mbedtls_mpi_free(&signer.secret);
    mbedtls_ecp_group_free(&signer.curve);
    return 0;
}

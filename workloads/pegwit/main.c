/*
 * pegwit: encrypts files to a public key on the curve P-192 with mbedTLS, and decrypts them.
 * Verified by the round trip, and by RFC 6979, section A.2.3: its key pair is the recipient's,
 * and its k, the first one-time secret, must give the point whose x is its r.
 */
#include "../common/files.h"
#include "envelope.h"

#define TEXT_BYTES 2048

static const char recipient_secret[] = "6FAB034934E4C0FC9AE67F5B5659A9D7D1FEFD187EE09FD4";
static const char recipient_x[] = "AC2C77F529F91689FEA0EA5EFEC7F210D8EEA0B9E047ED56";
static const char recipient_y[] = "3BC723E57670BD4887EBC732C523063D0A7C957BC97C1C43";
static const char first_secret[] = "32B1B6D7D42A05CB449065727A84804FB1A3E34D8F261496";
static const char first_x[] = "4B0B8CE98A92866A2820E20AA6B75B56382E0F9BFD5ECB55";

static void verify_first_header(FILE *envelope)
{
    char x[2 * COORDINATE_BYTES + 1];

    VERIFY(fseek(envelope, 1, SEEK_SET) == 0);
    for (int i = 0; i < COORDINATE_BYTES; i++)
        snprintf(&x[2 * i], 3, "%02X", getc(envelope) & 0xff);
    VERIFY(strcmp(x, first_x) == 0);
}

int main(int argc, char **argv)
{
    int messages = input_size(argc, argv, 1, 10);
    struct curve curve = {.seed = 1997};
    mbedtls_mpi secret, one_time_secret;
    mbedtls_ecp_point recipient;
    uint32_t sum = 0;

    mbedtls_ecp_group_init(&curve.group);
    mbedtls_ecp_point_init(&recipient);
    mbedtls_mpi_init(&secret);
    mbedtls_mpi_init(&one_time_secret);
    VERIFY(mbedtls_ecp_group_load(&curve.group, MBEDTLS_ECP_DP_SECP192R1) == 0);
    VERIFY(mbedtls_ecp_point_read_string(&recipient, 16, recipient_x, recipient_y) == 0);
    VERIFY(mbedtls_mpi_read_string(&secret, 16, recipient_secret) == 0);
    VERIFY(mbedtls_mpi_read_string(&one_time_secret, 16, first_secret) == 0);

    for (int i = 0; i < messages; i++) {
        FILE *text = create_random_file("letter", TEXT_BYTES, i + 1);
        FILE *envelope = create_file("letter.sealed"), *opened = create_file("letter.opened");

        envelope_seal(&curve, &recipient, &one_time_secret, text, envelope);
        if (i == 0)
            verify_first_header(envelope);
        VERIFY(envelope_open(&curve, &secret, envelope, opened));
        VERIFY(same_contents(text, opened));
        sum += file_checksum(envelope);
        must_close(text);
        must_close(envelope);
        must_close(opened);
        /* Repeatable, where a real sender would draw a fresh secret. */
        VERIFY(mbedtls_mpi_add_int(&one_time_secret, &one_time_secret, 1) == 0);
    }
    printf("pegwit: %d sealed and opened, checksum %08x\n", messages, sum);

    mbedtls_mpi_free(&one_time_secret);
    mbedtls_mpi_free(&secret);
    mbedtls_ecp_point_free(&recipient);
    mbedtls_ecp_group_free(&curve.group);
    return 0;
}

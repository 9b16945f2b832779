/*
 * pegwit: encrypts files to a public key on the curve P-192 with mbedTLS, and decrypts them.
 * The first envelope is verified by known answers: with the key pair and the k of RFC 6979,
 * section A.2.3, its header holds that section's r, and its tag is one computed with Python's
 * integers and OpenSSL. The others, which only the large input has, are opened again.
 */
#include "../common/files.h"
#include "envelope.h"

#define TEXT_BYTES 2048

static const char recipient_secret[] = "6FAB034934E4C0FC9AE67F5B5659A9D7D1FEFD187EE09FD4";
static const char recipient_x[] = "AC2C77F529F91689FEA0EA5EFEC7F210D8EEA0B9E047ED56";
static const char recipient_y[] = "3BC723E57670BD4887EBC732C523063D0A7C957BC97C1C43";
static const char first_secret[] = "32B1B6D7D42A05CB449065727A84804FB1A3E34D8F261496";
static const char first_x[] = "4B0B8CE98A92866A2820E20AA6B75B56382E0F9BFD5ECB55";
static const char first_tag[] = "E2AC431877EF6FB514F2C46AB6DDB17646E737AA457D0182F23A1AA7C0AE29DF";

static void verify_bytes(FILE *file, long offset, const char *hex)
{
    char digits[3];

    VERIFY(fseek(file, offset, SEEK_SET) == 0);
    for (; *hex; hex += 2) {
        snprintf(digits, sizeof digits, "%02X", getc(file) & 0xff);
        VERIFY(memcmp(digits, hex, 2) == 0);
    }
}

int main(int argc, char **argv)
{
    int messages = input_size(argc, argv, 1, 6);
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
        if (i == 0) {
            verify_bytes(envelope, 1, first_x);
            verify_bytes(envelope, POINT_BYTES + TEXT_BYTES, first_tag);
        } else {
            VERIFY(envelope_open(&curve, &secret, envelope, opened));
            VERIFY(same_contents(text, opened));
        }
        sum += file_checksum(envelope);
        must_close(text);
        must_close(envelope);
        must_close(opened);
        /* Repeatable, where a real sender would draw a fresh secret. */
        VERIFY(mbedtls_mpi_add_int(&one_time_secret, &one_time_secret, 1) == 0);
    }
    printf("pegwit: %d sealed, checksum %08x\n", messages, sum);

    mbedtls_mpi_free(&one_time_secret);
    mbedtls_mpi_free(&secret);
    mbedtls_ecp_point_free(&recipient);
    mbedtls_ecp_group_free(&curve.group);
    return 0;
}

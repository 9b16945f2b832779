/*
 * rijndael: encrypts a file with mbedTLS's AES-256 in CBC mode, and decrypts it.
 * Verified by the vector of FIPS 197, appendix C.3, and by the round trip.
 */
#include <mbedtls/aes.h>

#include "../common/files.h"
#include "../common/hex.h"

#define BLOCK    16
#define KEY_BITS 256

static void verify_vector(const unsigned char *key)
{
    mbedtls_aes_context aes;
    unsigned char block[BLOCK];

    for (int i = 0; i < BLOCK; i++)
        block[i] = 0x11 * i;
    mbedtls_aes_init(&aes);
    VERIFY(mbedtls_aes_setkey_enc(&aes, key, KEY_BITS) == 0);
    VERIFY(mbedtls_aes_crypt_ecb(&aes, MBEDTLS_AES_ENCRYPT, block, block) == 0);
    VERIFY(matches_hex(block, BLOCK, "8ea2b7ca516745bfeafc49904b496089"));
    mbedtls_aes_free(&aes);
}

static void transform(int mode, const unsigned char *key, FILE *input, FILE *output)
{
    mbedtls_aes_context aes;
    unsigned char chain[BLOCK] = {0}, data[16 * BLOCK];
    size_t size;

    mbedtls_aes_init(&aes);
    if (mode == MBEDTLS_AES_ENCRYPT)
        VERIFY(mbedtls_aes_setkey_enc(&aes, key, KEY_BITS) == 0);
    else
        VERIFY(mbedtls_aes_setkey_dec(&aes, key, KEY_BITS) == 0);
    rewind(input);
    while ((size = fread(data, 1, sizeof data, input)) > 0) {
        VERIFY(mbedtls_aes_crypt_cbc(&aes, mode, size, chain, data, data) == 0);
        VERIFY(fwrite(data, 1, size, output) == size);
    }
    mbedtls_aes_free(&aes);
}

int main(int argc, char **argv)
{
    int size = input_size(argc, argv, 24, 240) * 1024;
    FILE *plain = create_random_file("rijndael.plain", size, 197);
    FILE *encrypted = create_file("rijndael.encrypted");
    FILE *decrypted = create_file("rijndael.decrypted");
    unsigned char key[KEY_BITS / 8];

    for (size_t i = 0; i < sizeof key; i++)
        key[i] = i;
    verify_vector(key);
    transform(MBEDTLS_AES_ENCRYPT, key, plain, encrypted);
    transform(MBEDTLS_AES_DECRYPT, key, encrypted, decrypted);
    VERIFY(same_contents(plain, decrypted));
    printf("rijndael: %d bytes, checksum %08x\n", size, file_checksum(encrypted));
    return 0;
}

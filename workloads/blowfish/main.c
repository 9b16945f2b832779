/*
 * blowfish: encrypts a file with Blowfish in cipher feedback mode, and decrypts it again.
 * Verified by Eric Young's published CFB-64 vector, and by the round trip.
 */
#include "../common/files.h"
#include "../common/hex.h"
#include "blowfish.h"

static const unsigned char key[] = {0x01, 0x23, 0x45, 0x67, 0x89, 0xab, 0xcd, 0xef,
                                    0xf0, 0xe1, 0xd2, 0xc3, 0xb4, 0xa5, 0x96, 0x87};
static const unsigned char iv[] = {0xfe, 0xdc, 0xba, 0x98, 0x76, 0x54, 0x32, 0x10};

static void transform(enum direction direction, FILE *input, FILE *output)
{
    struct blowfish cipher;
    unsigned char data[256];
    size_t size;

    blowfish_start(&cipher, key, sizeof key, iv);
    rewind(input);
    while ((size = fread(data, 1, sizeof data, input)) > 0) {
        blowfish_cfb(&cipher, direction, data, size);
        VERIFY(fwrite(data, 1, size, output) == size);
    }
}

static void verify_vector(void)
{
    unsigned char data[] = "7654321 Now is the time for ";
    struct blowfish cipher;

    blowfish_start(&cipher, key, sizeof key, iv);
    blowfish_cfb(&cipher, ENCRYPT, data, sizeof data);
    VERIFY(matches_hex(data, sizeof data,
                       "e73214a2822139caf26ecf6d2eb9e76e3da3de04d1517200519d57a6c3"));
}

int main(int argc, char **argv)
{
    int size = input_size(argc, argv, 20, 200) * 1024;
    FILE *plain = create_random_file("blowfish.plain", size, 1993);
    FILE *encrypted = create_file("blowfish.encrypted");
    FILE *decrypted = create_file("blowfish.decrypted");

    verify_vector();
    transform(ENCRYPT, plain, encrypted);
    transform(DECRYPT, encrypted, decrypted);
    VERIFY(same_contents(plain, decrypted));
    printf("blowfish: %d bytes, checksum %08x\n", size, file_checksum(encrypted));
    return 0;
}

/*
 * sha: hashes a file with mbedTLS's SHA-1.
 * Verified by the vector "abc" of FIPS 180, and by the digest that sha1sum gives for the file.
 */
#include <mbedtls/sha1.h>

#include "../common/files.h"
#include "../common/hex.h"

#define DIGEST 20

static const struct {
    int size;
    const char *digest;
} inputs[] = {
    {128 * 1024, "76f933243fb81b0a5820030ac67a7bbce020aa97"},
    {1280 * 1024, "6b81cb9023ea5257816bec3b2767827225c85c91"},
};

static void hash_file(FILE *file, unsigned char digest[DIGEST])
{
    mbedtls_sha1_context sha;
    unsigned char data[BUFSIZ];
    size_t size;

    mbedtls_sha1_init(&sha);
    VERIFY(mbedtls_sha1_starts(&sha) == 0);
    while ((size = fread(data, 1, sizeof data, file)) > 0)
        VERIFY(mbedtls_sha1_update(&sha, data, size) == 0);
    VERIFY(mbedtls_sha1_finish(&sha, digest) == 0);
    mbedtls_sha1_free(&sha);
}

int main(int argc, char **argv)
{
    int input = input_size(argc, argv, 0, 1);
    unsigned char digest[DIGEST];

    VERIFY(mbedtls_sha1((const unsigned char *)"abc", 3, digest) == 0);
    VERIFY(matches_hex(digest, DIGEST, "a9993e364706816aba3e25717850c26c9cd0d89d"));

    hash_file(create_random_file("sha.data", inputs[input].size, 180), digest);
    VERIFY(matches_hex(digest, DIGEST, inputs[input].digest));
    printf("sha: %d bytes, digest ", inputs[input].size);
    for (int i = 0; i < DIGEST; i++)
        printf("%02x", digest[i]);
    putchar('\n');
    return 0;
}

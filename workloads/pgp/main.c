/*
 * pgp: signs, encrypts and armors letters as PGP does, with mbedTLS's RSA, SHA-256 and AES, and
 * opens them again.
 * Verified by a signature that OpenSSL made, the check value of CRC-24, and the round trip.
 */
#include <mbedtls/sha256.h>

#include "../common/files.h"
#include "armor.h"
#include "envelope.h"

#define LETTER_BYTES 1024

/* A key made for this program, and its PKCS #1 v1.5 signature of "abc". */
static const char prime_p[] = "ef33f082b264856960fc6896efbcac5a15b7e263e6ccfd2097b47d5dcc94eb55";
static const char prime_q[] = "e707d1920d2a8656ed29416716557af8f708659ff04128e9f862be9d22440037";
static const char exponent_d[] = "9fd1d26b70992cdc83a5f5522e45b86cfdcde9d657d5b075db8837b532230d89"
                                 "6867002c4d6e10adebd58814a6e9ea9f4acb10fbc29f1a10d6430768a6bcd1c1";
static const char exponent_e[] = "10001";
static const char signature_of_abc[] =
    "5f838da24434bff04fdd4fc1c83b1179d6e076d291e50b61b9dfc091fb1f5b03"
    "8f479ff4e0cf78045536000387258306bd3156513d247cd713dd48f79a5e874d";

static void read_number(mbedtls_mpi *number, const char *hex)
{
    mbedtls_mpi_init(number);
    VERIFY(mbedtls_mpi_read_string(number, 16, hex) == 0);
}

static void load_key(mbedtls_rsa_context *key)
{
    mbedtls_mpi p, q, d, e;

    read_number(&p, prime_p);
    read_number(&q, prime_q);
    read_number(&d, exponent_d);
    read_number(&e, exponent_e);
    mbedtls_rsa_init(key);
    VERIFY(mbedtls_rsa_import(key, NULL, &p, &q, &d, &e) == 0);
    VERIFY(mbedtls_rsa_complete(key) == 0 && mbedtls_rsa_get_len(key) == RSA_BYTES);
    mbedtls_mpi_free(&p);
    mbedtls_mpi_free(&q);
    mbedtls_mpi_free(&d);
    mbedtls_mpi_free(&e);
}

static void verify_vectors(mbedtls_rsa_context *key)
{
    unsigned char hash[HASH_BYTES], signature[RSA_BYTES];
    mbedtls_mpi number;

    read_number(&number, signature_of_abc);
    VERIFY(mbedtls_mpi_write_binary(&number, signature, sizeof signature) == 0);
    mbedtls_mpi_free(&number);
    VERIFY(mbedtls_sha256((const unsigned char *)"abc", 3, hash, 0) == 0);
    VERIFY(mbedtls_rsa_pkcs1_verify(key, MBEDTLS_MD_SHA256, sizeof hash, hash, signature) == 0);
    VERIFY(crc24(CRC24_START, (const unsigned char *)"123456789", 9) == 0x21cf02);
}

/* Sends one letter to the key's own owner. Returns the checksum of what arrived. */
static uint32_t exchange_letter(mbedtls_rsa_context *key, uint32_t *seed, int number)
{
    FILE *letter = create_random_file("pgp.letter", LETTER_BYTES, 1991 + number);
    FILE *sent = create_file("pgp.sent");
    FILE *mail = create_file("pgp.asc");
    FILE *received = create_file("pgp.received");
    FILE *opened = create_file("pgp.opened");

    seal(key, seed, letter, sent);
    armor(sent, mail);
    dearmor(mail, received);
    unseal(key, seed, received, opened);
    VERIFY(same_contents(letter, opened));

    uint32_t sum = file_checksum(opened);
    fclose(opened);
    fclose(received);
    fclose(mail);
    fclose(sent);
    fclose(letter);
    return sum;
}

int main(int argc, char **argv)
{
    int letters = input_size(argc, argv, 1, 12);
    mbedtls_rsa_context key;
    uint32_t seed = 4880, sum = 0;

    load_key(&key);
    verify_vectors(&key);
    for (int i = 0; i < letters; i++)
        sum += exchange_letter(&key, &seed, i);
    mbedtls_rsa_free(&key);
    printf("pgp: %d exchanged, checksum %08x\n", letters, sum);
    return 0;
}

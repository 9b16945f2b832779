/* Mbed TLS: derives a key for the round, seals a reading with AES-GCM, and opens it again. */
#include <string.h>

#include "mbedtls/gcm.h"
#include "mbedtls/hkdf.h"

#include "jobs.h"

bool crypto_round(unsigned round)
{
    static const unsigned char secret[] = "an example, and no secret";
    static const unsigned char reading[] = "temperature=21.5 humidity=40";
    unsigned char key[16], nonce[12] = {0}, tag[16], sealed[sizeof reading], opened[sizeof reading];
    memcpy(nonce, &round, sizeof round);

    mbedtls_gcm_context gcm;
    mbedtls_gcm_init(&gcm);
    bool failed = mbedtls_hkdf(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), nonce, sizeof nonce,
                               secret, sizeof secret, NULL, 0, key, sizeof key) ||
                  mbedtls_gcm_setkey(&gcm, MBEDTLS_CIPHER_ID_AES, key, 8 * sizeof key) ||
                  mbedtls_gcm_crypt_and_tag(&gcm, MBEDTLS_GCM_ENCRYPT, sizeof reading, nonce,
                                            sizeof nonce, NULL, 0, reading, sealed, sizeof tag,
                                            tag) ||
                  mbedtls_gcm_auth_decrypt(&gcm, sizeof sealed, nonce, sizeof nonce, NULL, 0, tag,
                                           sizeof tag, sealed, opened);
    mbedtls_gcm_free(&gcm);
    return !failed && memcmp(opened, reading, sizeof reading) == 0;
}

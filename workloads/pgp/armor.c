#include "armor.h"

#include <mbedtls/base64.h>

#include "../common/harness.h"

#define LINE_BYTES  48
#define LINE_LENGTH 64

static const char begin[] = "-----BEGIN PGP MESSAGE-----\n";
static const char end[] = "-----END PGP MESSAGE-----\n";

uint32_t crc24(uint32_t crc, const unsigned char *data, size_t size)
{
    while (size--) {
        crc ^= (uint32_t)*data++ << 16;
        for (int bit = 0; bit < 8; bit++)
            crc = crc << 1 ^ (crc & 0x800000 ? 0x1864cfb : 0);
    }
    return crc;
}

static void write_line(FILE *text, const char *prefix, const unsigned char *data, size_t size)
{
    unsigned char line[LINE_LENGTH + 1];
    size_t length;

    VERIFY(mbedtls_base64_encode(line, sizeof line, &length, data, size) == 0);
    fprintf(text, "%s%s\n", prefix, (const char *)line);
}

static size_t decode_line(const char *line, unsigned char data[LINE_BYTES])
{
    size_t size;

    VERIFY(mbedtls_base64_decode(data, LINE_BYTES, &size, (const unsigned char *)line,
                                 strcspn(line, "\n")) == 0);
    return size;
}

void armor(FILE *binary, FILE *text)
{
    unsigned char data[LINE_BYTES];
    uint32_t crc = CRC24_START;
    size_t size;

    rewind(binary);
    fprintf(text, "%s\n", begin);
    while ((size = fread(data, 1, sizeof data, binary)) > 0) {
        crc = crc24(crc, data, size);
        write_line(text, "", data, size);
    }
    write_line(text, "=", (unsigned char[]){crc >> 16, crc >> 8, crc}, 3);
    fputs(end, text);
}

void dearmor(FILE *text, FILE *binary)
{
    char line[LINE_LENGTH + 2];
    unsigned char data[LINE_BYTES];
    uint32_t crc = CRC24_START;

    rewind(text);
    VERIFY(fgets(line, sizeof line, text) && strcmp(line, begin) == 0);
    while (fgets(line, sizeof line, text) && line[0] != '=') {
        size_t size = decode_line(line, data);

        crc = crc24(crc, data, size);
        VERIFY(fwrite(data, 1, size, binary) == size);
    }
    VERIFY(line[0] == '=' && decode_line(line + 1, data) == 3);
    VERIFY(crc == ((uint32_t)data[0] << 16 | data[1] << 8 | data[2]));
    VERIFY(fgets(line, sizeof line, text) && strcmp(line, end) == 0);
}

/*
 * crc32: computes the CRC-32 of a file, reading it a byte at a time.
 * Verified by the standard check value of "123456789", and by zlib's CRC of the file.
 */
#include "../common/files.h"

#define POLYNOMIAL 0xedb88320 /* that of IEEE 802.3, lowest power first */

static const struct {
    int size;
    uint32_t crc;
} inputs[] = {
    {192 * 1024, 0xacf04668},
    {1920 * 1024, 0x445f494f},
};

static uint32_t table[256];

static void fill_table(void)
{
    for (uint32_t byte = 0; byte < COUNT_OF(table); byte++) {
        uint32_t remainder = byte;

        for (int bit = 0; bit < 8; bit++)
            remainder = remainder >> 1 ^ (remainder & 1 ? POLYNOMIAL : 0);
        table[byte] = remainder;
    }
}

static uint32_t crc_of_file(FILE *file)
{
    uint32_t crc = 0xffffffff;
    int byte;

    rewind(file);
    while ((byte = getc(file)) != EOF)
        crc = crc >> 8 ^ table[(crc ^ byte) & 255];
    VERIFY(!ferror(file));
    return ~crc;
}

int main(int argc, char **argv)
{
    int input = input_size(argc, argv, 0, 1);
    FILE *digits = create_file("crc32.digits");

    fill_table();
    fputs("123456789", digits);
    VERIFY(crc_of_file(digits) == 0xcbf43926);

    uint32_t crc = crc_of_file(create_random_file("crc32.data", inputs[input].size, 802));
    VERIFY(crc == inputs[input].crc);
    printf("crc32: %d bytes, crc %08x\n", inputs[input].size, crc);
    return 0;
}

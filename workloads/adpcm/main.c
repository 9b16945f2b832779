/*
 * adpcm: encodes synthetic speech as IMA ADPCM, and decodes it again.
 * Verified by checksums of what the codec in Python 3.11's audioop makes of the same speech.
 */
#include "../common/speech.h"
#include "adpcm.h"

static const struct {
    int frames;
    uint32_t encoded, decoded;
} inputs[] = {
    {200, 0x9cd6582a, 0xd5979bc0},
    {2000, 0xd656a725, 0xd17818c9},
};

static int16_t samples[1000];
static uint8_t codes[COUNT_OF(samples) / 2];

static void encode(FILE *input, FILE *output)
{
    struct adpcm state = {0};
    size_t count;

    while ((count = fread(samples, sizeof *samples, COUNT_OF(samples), input)) > 0) {
        adpcm_encode(&state, samples, count, codes);
        VERIFY(fwrite(codes, count / 2, 1, output) == 1);
    }
}

static void decode(FILE *input, FILE *output)
{
    struct adpcm state = {0};
    size_t size;

    while ((size = fread(codes, 1, sizeof codes, input)) > 0) {
        adpcm_decode(&state, codes, 2 * size, samples);
        VERIFY(fwrite(samples, sizeof *samples, 2 * size, output) == 2 * size);
    }
}

int main(int argc, char **argv)
{
    int input = input_size(argc, argv, 0, 1);
    FILE *speech = create_speech_file("adpcm.pcm", inputs[input].frames);
    FILE *encoded = create_file("adpcm.encoded");
    FILE *decoded = create_file("adpcm.decoded");

    encode(speech, encoded);
    rewind(encoded);
    decode(encoded, decoded);

    uint32_t sum = file_checksum(encoded);
    VERIFY(sum == inputs[input].encoded);
    VERIFY(file_checksum(decoded) == inputs[input].decoded);
    printf("adpcm: %d samples, checksum %08x\n", inputs[input].frames * SPEECH_FRAME, sum);
    return 0;
}

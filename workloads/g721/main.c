/*
 * g721: compresses speech to four bits a sample with G.721 ADPCM, and expands it again.
 * Verified by the codes that SpanDSP 0.0.6 gives for a test signal, and by a signal-to-noise
 * ratio of at least 10 dB after the round trip.
 */
#include "../common/speech.h"
#include "codec.h"

#define TEST_SAMPLES  256
#define TEST_CHECKSUM 0xcb675cf0u

/* A rising sawtooth with noise. */
static void verify_test_signal(void)
{
    uint32_t seed = 721, sum = CHECKSUM_START;
    struct codec codec;

    codec_reset(&codec);
    for (int i = 0; i < TEST_SAMPLES; i++) {
        uint8_t code = codec_encode(&codec, (i % 32 - 16) * i * 4 + (int)random_below(&seed, 256));

        sum = checksum(sum, &code, 1);
    }
    VERIFY(sum == TEST_CHECKSUM);
}

/* Two codes make a byte, the earlier in its low half. */
static void encode_file(FILE *speech, FILE *codes)
{
    int16_t samples[SPEECH_FRAME];
    struct codec codec;

    codec_reset(&codec);
    while (fread(samples, sizeof samples, 1, speech) == 1) {
        for (int i = 0; i < SPEECH_FRAME; i += 2) {
            int first = codec_encode(&codec, samples[i]);

            putc(first | codec_encode(&codec, samples[i + 1]) << 4, codes);
        }
    }
}

static void decode_file(FILE *codes, FILE *speech)
{
    struct codec codec;
    int16_t pair[2];
    int byte;

    codec_reset(&codec);
    while ((byte = getc(codes)) != EOF) {
        pair[0] = codec_decode(&codec, byte & 15);
        pair[1] = codec_decode(&codec, byte >> 4);
        VERIFY(fwrite(pair, sizeof pair, 1, speech) == 1);
    }
}

int main(int argc, char **argv)
{
    int frames = input_size(argc, argv, 14, 140);
    FILE *speech = create_speech_file("speech.pcm", frames);
    FILE *codes = create_file("speech.g721"), *decoded = create_file("decoded.pcm");
    unsigned ratio;

    verify_test_signal();
    encode_file(speech, codes);
    rewind(codes);
    decode_file(codes, decoded);
    ratio = signal_to_noise(speech, decoded);
    VERIFY(ratio >= 10);
    printf("g721: %d samples, signal %u times the noise, checksum %08x\n", frames * SPEECH_FRAME,
           ratio, file_checksum(codes));
    must_close(speech);
    must_close(codes);
    must_close(decoded);
    return 0;
}

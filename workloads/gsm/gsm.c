/*
 * gsm: encodes synthetic speech with libgsm (GSM 06.10 full rate) and decodes it again.
 * Verified by the codec's well-known frame for silence, and by the signal-to-noise ratio.
 */
#include <gsm.h>

#include "../common/speech.h"

static void verify_silence(void)
{
    static const gsm_byte reflection[] = {0xd8, 0x20, 0xa2, 0xe1, 0x5a};
    static const gsm_byte subframe[] = {0x50, 0x00, 0x49, 0x24, 0x92, 0x49, 0x24};
    gsm_signal samples[SPEECH_FRAME] = {0};
    gsm_frame frame;
    gsm codec = gsm_create();

    VERIFY(codec);
    gsm_encode(codec, samples, frame);
    VERIFY(memcmp(frame, reflection, sizeof reflection) == 0);
    for (size_t at = sizeof reflection; at < sizeof frame; at += sizeof subframe)
        VERIFY(memcmp(frame + at, subframe, sizeof subframe) == 0);
    gsm_destroy(codec);
}

static void encode(FILE *input, FILE *output)
{
    gsm_signal samples[SPEECH_FRAME];
    gsm_frame frame;
    gsm codec = gsm_create();

    VERIFY(codec);
    while (fread(samples, sizeof samples, 1, input) == 1) {
        gsm_encode(codec, samples, frame);
        VERIFY(fwrite(frame, sizeof frame, 1, output) == 1);
    }
    gsm_destroy(codec);
}

static void decode(FILE *input, FILE *output)
{
    gsm_signal samples[SPEECH_FRAME];
    gsm_frame frame;
    gsm codec = gsm_create();

    VERIFY(codec);
    while (fread(frame, sizeof frame, 1, input) == 1) {
        VERIFY(gsm_decode(codec, frame, samples) == 0);
        VERIFY(fwrite(samples, sizeof samples, 1, output) == 1);
    }
    gsm_destroy(codec);
}

int main(int argc, char **argv)
{
    int frames = input_size(argc, argv, 20, 200);
    FILE *speech = create_speech_file("gsm.pcm", frames);
    FILE *encoded = create_file("gsm.encoded");
    FILE *decoded = create_file("gsm.decoded");

    verify_silence();
    encode(speech, encoded);
    rewind(encoded);
    decode(encoded, decoded);

    unsigned ratio = signal_to_noise(speech, decoded);
    VERIFY(ratio >= 10);
    printf("gsm: %d frames, checksum %08x, signal/noise %u\n", frames, file_checksum(encoded),
           ratio);
    return 0;
}

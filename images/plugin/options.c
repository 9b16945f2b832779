#include "options.h"

#include <glib.h>
#include <string.h>

struct options options;

static const struct {
    const char *key;
    char **text;
    uint32_t *number;
} known[] = {
    {"folder=", .text = &options.folder},
    {"notify=", .text = &options.notify},
    {"probe=", .number = &options.probe},
    {"notify_seconds=", .number = &options.notify_seconds},
    {"output_limit=", .number = &options.output_limit},
    {"audit=", .number = &options.audit},
    {"watch=", .number = &options.watch},
    {"profile=", .number = &options.profile},
    {"trace=", .number = &options.trace},
    {"reference=", .number = &options.reference},
    {"output_only=", .number = &options.output_only},
};

static bool parse_one(const char *argument)
{
    for (size_t i = 0; i < G_N_ELEMENTS(known); i++) {
        if (!g_str_has_prefix(argument, known[i].key))
            continue;
        const char *value = argument + strlen(known[i].key);
        guint64 number;
        if (known[i].text)
            *known[i].text = g_strdup(value);
        else if (g_ascii_string_to_unsigned(value, 10, 0, UINT32_MAX, &number, NULL))
            *known[i].number = number;
        else
            return false;
        return true;
    }
    return false;
}

bool options_parse(int count, char **arguments)
{
    for (int i = 0; i < count; i++) {
        if (!parse_one(arguments[i])) {
            g_printerr("mtss plugin: cannot use the argument '%s'\n", arguments[i]);
            return false;
        }
    }
    if (!options.probe || !options.folder || !g_file_test(options.folder, G_FILE_TEST_IS_DIR)) {
        g_printerr("mtss plugin: give probe=ADDRESS and folder=AN_EXISTING_FOLDER\n");
        return false;
    }
    options.probe &= ~1u; /* The address of a Thumb function is odd. */
    return true;
}

#include "json.h"

#include <inttypes.h>
#include <string.h>

static void begin_value(GString *json, const char *key)
{
    if (json->len && !strchr("[{", json->str[json->len - 1]))
        g_string_append_c(json, ',');
    if (key)
        g_string_append_printf(json, "\"%s\":", key);
}

void json_open(GString *json, const char *key, char bracket)
{
    begin_value(json, key);
    g_string_append_c(json, bracket);
}

void json_open_slot(GString *json, unsigned slot, char bracket)
{
    g_autofree char *key = g_strdup_printf("%u", slot);

    json_open(json, key, bracket);
}

void json_close(GString *json, char bracket)
{
    g_string_append_c(json, bracket);
}

void json_literal(GString *json, const char *key, const char *text)
{
    begin_value(json, key);
    g_string_append(json, text);
}

void json_number(GString *json, const char *key, int64_t value)
{
    begin_value(json, key);
    if (value < 0)
        g_string_append(json, "null");
    else
        g_string_append_printf(json, "%" PRId64, value);
}

void json_numbers(GString *json, const char *key, const int64_t *values, size_t count)
{
    json_open(json, key, '[');
    for (size_t i = 0; i < count; i++)
        json_number(json, NULL, values[i]);
    json_close(json, ']');
}

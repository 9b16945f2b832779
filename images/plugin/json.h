/* Appending values to a JSON text. The key is NULL within an array. Nothing is escaped. */
#pragma once

#include <glib.h>
#include <stdint.h>

void json_open(GString *json, const char *key, char bracket);
void json_open_slot(GString *json, unsigned slot, char bracket);
void json_close(GString *json, char bracket);
void json_literal(GString *json, const char *key, const char *text);

/* A negative number, which is how NO_SLOT arrives, is written as null. */
void json_number(GString *json, const char *key, int64_t value);

void json_numbers(GString *json, const char *key, const int64_t *values, size_t count);

#define JSON_ROW(json, ...)                                                                        \
    json_numbers(json, NULL, (const int64_t[]){__VA_ARGS__},                                       \
                 G_N_ELEMENTS(((const int64_t[]){__VA_ARGS__})))

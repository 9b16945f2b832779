#include "results.h"

#include "json.h"
#include "ledger.h"
#include "options.h"
#include "profile.h"
#include "stack.h"
#include "tallies.h"
#include "trace.h"

bool results_finished;

void results_finish(const char *violation)
{
    if (results_finished)
        return;
    results_finished = true;
    tallies_settle();
    current = NULL;
    for (unsigned id = 1; id < MEMBERS; id++) {
        if (member_find(id))
            stack_revoke(member_find(id), 0, UINT32_MAX); /* for the trace of what it holds */
    }

    g_autoptr(GString) json = g_string_new("{");
    ledger_write(json);
    json_literal(json, "violation", violation);
    profile_write(json);
    trace_write(json);
    json_close(json, '}');

    g_autofree char *path = g_build_filename(options.folder, "measurements.json", NULL);
    g_autoptr(GError) error = NULL;
    if (!g_file_set_contents_full(path, json->str, json->len, G_FILE_SET_CONTENTS_NONE, 0666,
                                  &error))
        g_printerr("mtss plugin: %s\n", error->message);
}

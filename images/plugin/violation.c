#include "violation.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "guest.h"
#include "json.h"
#include "options.h"
#include "results.h"

static void describe(GString *json, const struct violation *violation)
{
    g_autofree char *kind = g_strdup_printf("\"%s\"", violation->kind);
    int64_t registers[REGISTERS];

    for (unsigned number = 0; number < REGISTERS; number++)
        registers[number] = violation->registers ? violation->registers[number]
                            : number == PC       ? violation->pc
                                                 : guest_register(number);
    json_open(json, NULL, '{');
    json_literal(json, "kind", kind);
    json_number(json, "address", violation->address);
    json_literal(json, "store", violation->store ? "true" : "false");
    json_number(json, "slot", violation->member->slot);
    json_number(json, "other_slot", violation->other_slot);
    json_literal(json, "through_pointer", violation->through_pointer ? "true" : "false");
    json_number(json, "text", violation->member->text);
    json_literal(json, "user_mode",
                 (registers[STATUS] & MODE_MASK) == MODE_USER ? "true" : "false");
    json_numbers(json, "registers", registers, REGISTERS);
    json_close(json, '}');
}

static void notify(void)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    struct pollfd listener = {.fd = socket(AF_UNIX, SOCK_STREAM, 0), .events = POLLIN};

    g_strlcpy(address.sun_path, options.notify, sizeof address.sun_path);
    if (connect(listener.fd, (struct sockaddr *)&address, sizeof address) == 0)
        poll(&listener, 1, MIN(options.notify_seconds, INT_MAX / 1000u) * 1000);
    else
        g_printerr("mtss plugin: cannot reach %s: %s\n", options.notify, g_strerror(errno));
    close(listener.fd);
}

void violation_report(const struct violation *violation)
{
    g_autoptr(GString) json = g_string_new("");

    if (results_finished)
        return;
    describe(json, violation);
    results_finish(json->str);
    if (options.notify)
        notify();
}

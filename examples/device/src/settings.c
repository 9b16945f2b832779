/* cJSON: parses the device's settings, changes one, and prints them. */
#include <string.h>

#include "cJSON.h"

#include "jobs.h"

bool settings_round(unsigned round)
{
    static const char text[] = "{\"name\": \"probe\", \"limits\": {\"volts\": [0.5, 3.25]}}";
    char printed[96];
    cJSON *settings = cJSON_Parse(text);
    bool is_right = cJSON_AddNumberToObject(settings, "round", round) &&
                    cJSON_PrintPreallocated(settings, printed, sizeof printed, false) &&
                    strstr(printed, "{\"volts\":[0.5,3.25]},\"round\":");
    cJSON_Delete(settings);
    return is_right;
}

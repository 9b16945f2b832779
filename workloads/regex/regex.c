/*
 * regex: picks readings out of a log with the libc's regexec, sorts them with its qsort and
 * formats a report with its printf.
 * Verified against what the generator logged, and by formatting the same report from integers.
 */
#include <regex.h>

#include "../common/files.h"

static const char pattern[] = "^[0-9]{2}:[0-9]{2} (pump|valve|boiler)([0-9]+) "
                              "(temperature|pressure)=([0-9]+\\.[0-9]+)$";
enum { DEVICE = 1, UNIT, QUANTITY, VALUE, GROUPS };

struct reading {
    char device[8];
    int unit;
    double value;
};

struct totals {
    int readings;
    long units;
    long hundredths;
};

static struct totals write_log(FILE *log, int lines)
{
    static const char *const devices[] = {"pump", "valve", "boiler"};
    static const char *const quantities[] = {"temperature", "pressure"};
    struct totals totals = {0};
    uint32_t seed = 1003;

    for (int i = 0; i < lines; i++) {
        const char *device = devices[random_below(&seed, COUNT_OF(devices))];
        unsigned unit = random_below(&seed, 20);
        unsigned value = random_below(&seed, 50000);

        fprintf(log, "%02d:%02d %s%u ", i / 60 % 24, i % 60, device, unit);
        if (random_below(&seed, 4) == 0) {
            fputs("pressure=unknown\n", log);
            continue;
        }
        fprintf(log, "%s=%u.%02u\n", quantities[i % 2], value / 100, value % 100);
        totals.readings++;
        totals.units += unit;
        totals.hundredths += value;
    }
    return totals;
}

static int read_log(FILE *log, struct reading *readings)
{
    regex_t expression;
    regmatch_t groups[GROUPS];
    char line[80];
    int count = 0;

    VERIFY(regcomp(&expression, pattern, REG_EXTENDED | REG_NEWLINE) == 0);
    while (fgets(line, sizeof line, log)) {
        if (regexec(&expression, line, GROUPS, groups, 0) != 0)
            continue;

        struct reading *reading = &readings[count++];
        snprintf(reading->device, sizeof reading->device, "%.*s",
                 (int)(groups[DEVICE].rm_eo - groups[DEVICE].rm_so), line + groups[DEVICE].rm_so);
        reading->unit = atoi(line + groups[UNIT].rm_so);
        reading->value = strtod(line + groups[VALUE].rm_so, NULL);
    }
    regfree(&expression);
    return count;
}

static int compare_readings(const void *left, const void *right)
{
    const struct reading *a = left, *b = right;
    int order = strcmp(a->device, b->device);

    if (order == 0)
        order = a->unit - b->unit;
    return order ? order : (a->value > b->value) - (a->value < b->value);
}

int main(int argc, char **argv)
{
    int lines = input_size(argc, argv, 90, 950);
    struct reading *readings = allocate_zeroed(lines, sizeof *readings);
    FILE *log = create_file("regex.log");
    struct totals left = write_log(log, lines);
    uint32_t sum = CHECKSUM_START;

    rewind(log);
    int count = read_log(log, readings);
    VERIFY(count == left.readings);
    qsort(readings, count, sizeof *readings, compare_readings);

    for (const struct reading *r = readings; r < readings + count; r++) {
        int hundredths = (int)(r->value * 100 + 0.5);
        char row[48], expected[48];

        snprintf(row, sizeof row, "%-8s%3d%8.2f", r->device, r->unit, r->value);
        snprintf(expected, sizeof expected, "%-8s%3d%5d.%02d", r->device, r->unit, hundredths / 100,
                 hundredths % 100);
        VERIFY(strcmp(row, expected) == 0);
        VERIFY(r == readings || compare_readings(r - 1, r) <= 0);
        sum = checksum(sum, row, strlen(row));
        left.units -= r->unit;
        left.hundredths -= hundredths;
    }
    VERIFY(left.units == 0 && left.hundredths == 0);
    printf("regex: %d of %d lines match, checksum %08x\n", count, lines, sum);
    free(readings);
    return 0;
}

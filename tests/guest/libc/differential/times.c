/* strftime, strptime and the conversions of dates. See draw.h. */
#include "draw.h"

#include <time.h>

static void show_date(const struct tm *date)
{
    printf(" %d-%d-%d %d:%d:%d", date->tm_year, date->tm_mon, date->tm_mday, date->tm_hour,
           date->tm_min, date->tm_sec);
}

static void run_round(void)
{
    /* Left open: the width of time_t. These dates, even when moved, fit 32 bits. */
    time_t when =
        below(2) ? between(0, 1900000000) : between(1, 60) * 31556952 + between(-9, 9) * 86400;
    char format[40] = "", text[200];
    struct tm date, read = {0};

    setenv(
        "TZ",
        ONE_OF("UTC0", "CET-1CEST,M3.5.0,M10.5.0/3", "NZST-12NZDT,M9.5.0,M4.1.0/3", "<-0330>3:30"),
        1);
    tzset();
    localtime_r(&when, &date);
    printf("time %ld %s", (long)when, getenv("TZ"));
    show_date(&date);
    printf(" %d %d %d %ld", date.tm_wday, date.tm_yday, date.tm_isdst, (long)mktime(&date));

    for (int i = 0; i < 4; i++)
        add_from(strchr(strcat(format, "%"), 0), "aAbBcCdDeFgGhHIjmMnprRStTuUVwWxXyYzZ%", 1);
    size_t room = below(4) ? sizeof text : below(30), length = strftime(text, room, format, &date);
    show(format);
    show_bytes(text, length);
    show(asctime(&date));

    const char *layout = ONE_OF("%Y-%m-%d %H:%M:%S", "%d %b %Y %I:%M %p", "%D %T", "%A %B %e %Y");
    strftime(text, sizeof text, layout, &date);
    printf(" %d", strptime(text, layout, &read) == strchr(text, 0));
    show_date(&read);

    gmtime_r(&when, &date);
    date.tm_mon += between(-30, 30);
    date.tm_mday += between(-400, 400);
    date.tm_sec += between(-100000, 100000);
    printf(" %ld", (long)timegm(&date));
    show_date(&date);
    putchar('\n');
}

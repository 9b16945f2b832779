/*
 * Reads lines of "FLAGS;PATTERN;TEXT", where ~ stands for a newline and the flags are letters.
 * Prints for each "error", "none", or where the match and its groups start and end.
 */
#include <regex.h>
#include <stdio.h>
#include <string.h>

int main(void)
{
    static char line[4096];

    while (fgets(line, sizeof line, stdin)) {
        char *rest = line, *flags = strsep(&rest, ";");
        regmatch_t groups[64];
        regex_t pattern;

        rest[strcspn(rest, "\n")] = 0;
        for (char *at = rest; (at = strchr(at, '~'));)
            *at = '\n';
#define FLAG(letter, value) (strchr(flags, letter) ? value : 0)
        if (regcomp(&pattern, strsep(&rest, ";"),
                    FLAG('E', REG_EXTENDED) | FLAG('i', REG_ICASE) | FLAG('n', REG_NEWLINE) |
                        FLAG('s', REG_NOSUB))) {
            puts("error");
            continue;
        }
        int status =
            regexec(&pattern, rest, 64, groups, FLAG('b', REG_NOTBOL) | FLAG('e', REG_NOTEOL));
        if (status)
            fputs(status == REG_NOMATCH ? "none" : "failed", stdout);
        else if (strchr(flags, 's'))
            fputs("match", stdout);
        else
            for (size_t i = 0; i <= pattern.re_nsub; i++)
                printf("(%d,%d)", (int)groups[i].rm_so, (int)groups[i].rm_eo);
        putchar('\n');
        regfree(&pattern);
    }
    return 0;
}

#include "mirror.h"

#include <dirent.h>
#include <err.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char source[PATH_MAX + NAME_MAX + 2], target[sizeof source];

static void mirror(uid_t owner)
{
    size_t source_end = strlen(source), target_end = strlen(target);
    DIR *folder = opendir(source);

    if (!folder || mkdir(target, 0755) || chown(target, owner, owner))
        err(1, "%s", target);
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (!strcmp(entry->d_name, ".") || !strcmp(entry->d_name, ".."))
            continue;
        source[source_end] = target[target_end] = '/';
        strcpy(source + source_end + 1, entry->d_name);
        strcpy(target + target_end + 1, entry->d_name);
        if (entry->d_type == DT_DIR)
            mirror(owner);
        else if (link(source, target))
            err(1, "%s", target);
    }
    closedir(folder);
}

void mirror_folder(const char *from, const char *to, uid_t owner)
{
    strcpy(source, from);
    strcpy(target, to);
    mirror(owner);
}

"""What a tool can find when it looks for names in a list of folders."""

import os
from collections import defaultdict
from collections.abc import Iterable


def candidates(folders: Iterable[str], names: Iterable[str]) -> set[str]:
    """Return each path that exists, of all that join one of the folders and one of the names.

    The tool takes only the first for each name. Counting them all needs no model of its order.
    """
    by_start = defaultdict(list)
    for name in names:
        by_start[name.partition("/")[0].casefold()].append(name)
    found: set[str] = set()
    for folder in folders:
        # One listing spares a system call for each of the many names that are not there.
        try:
            starts = {"", ".", "..", *map(str.casefold, os.listdir(folder))}
        except PermissionError:
            starts = set(by_start)
        except OSError:
            continue
        paths = (os.path.join(folder, n) for s in starts & by_start.keys() for n in by_start[s])
        found.update(filter(os.path.exists, paths))
    return found

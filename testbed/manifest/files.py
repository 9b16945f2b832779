"""Finds the files that a manifest names."""

import difflib
import glob
import os
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from testbed.errors import InputError
from testbed.manifest.limits import MAX_FILES

SOURCES = "$SOURCES"


def absolute(path: str | Path) -> Path:
    """Make a path absolute, keeping the name of a final symbolic link."""
    path = Path(path)
    return path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name


def nearest(name: str, names: Iterable[str]) -> str:
    """Return "; did you mean ...?" if one of `names` is close to `name`, or else nothing."""
    by_lower = {each.lower(): each for each in names}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7)
    return f"; did you mean {by_lower[close[0]]!r}?" if close else ""


def _spellings(pattern: str) -> list[str]:
    """Return a path as written, and as meant if it was typed on Windows or macOS."""
    slashed = pattern.replace("\\", "/")
    spellings = [pattern, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    return [os.fsdecode(each.encode()) for each in spellings]  # Names are UTF-8 in any locale.


@dataclass(frozen=True)
class Finder:
    """Resolves the paths of one task."""

    folder: Path
    origin: str
    """Opens each message."""
    sources_stage: Callable[[], Path]
    """Called only when `$SOURCES` is used, since it needs the build environment."""

    def flag(self, flag: str) -> str:
        """Expand `$SOURCES` in a compiler flag."""
        return flag.replace(SOURCES, str(self.sources_stage())) if SOURCES in flag else flag

    def one(self, key: str, name: str) -> Path:
        """Return the one file that `name` matches."""
        found = self.many(key, [name])
        if len(found) > 1:
            raise InputError(f"{self.origin}: {key}: {name!r} matches {len(found)} files, not one")
        return found[0]

    def many(self, key: str, patterns: Iterable[str], *, folders: bool = False) -> tuple[Path, ...]:
        """Return each file that the patterns match, once. With `folders`, look inside folders."""
        found: list[Path] = []
        for pattern in patterns:
            where = f"{self.origin}: {key}: {pattern!r}"
            try:
                found += self._files(pattern, where, folders=folders)
            except OSError as error:
                raise InputError(f"{where}: {error.strerror}") from None
        return tuple(dict.fromkeys(found))

    def _files(self, pattern: str, where: str, *, folders: bool) -> list[Path]:
        root = self.folder
        if pattern.startswith(f"{SOURCES}/"):
            root, pattern = self.sources_stage(), pattern.removeprefix(f"{SOURCES}/")
        matches = next(filter(None, (_match(root, each) for each in _spellings(pattern))), [])
        if folders:
            matches = [file for match in matches for file in _below(match)]
        if len(matches) > MAX_FILES:
            raise InputError(f"{where} matches more than the limit of {MAX_FILES:,} files")
        if not matches:
            wanted = root / pattern
            beside = (p.name for p in wanted.parent.iterdir()) if wanted.parent.is_dir() else ()
            raise InputError(f"{where} matches no file in {root}{nearest(wanted.name, beside)}")
        for path in matches:
            if not path.is_file() or not os.access(path, os.R_OK):
                raise InputError(f"{where}: {path} is not a regular file that can be read")
        return sorted(Path(os.path.normpath(path)) for path in matches)


def _match(root: Path, pattern: str) -> list[Path]:
    if (root / pattern).exists():
        return [root / pattern]
    # Path.glob refuses absolute patterns, and takes in editors' hidden files.
    names = glob.iglob(pattern, root_dir=root, recursive=True)
    return [root / name for name in islice(names, MAX_FILES + 1)]


def _below(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return list(islice((each for each in path.rglob("*") if not each.is_dir()), MAX_FILES + 1))

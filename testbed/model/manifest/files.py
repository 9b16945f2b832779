"""Finds the files that a manifest names."""

import difflib
import glob
import os
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from testbed.model.errors import InputError
from testbed.model.manifest.limits import MAX_FILES
from testbed.model.output_files import require_unreserved
from testbed.model.text import to_system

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
    return list(dict.fromkeys(map(to_system, spellings)))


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
        flag = to_system(flag)
        return flag.replace(SOURCES, str(self.sources_stage())) if SOURCES in flag else flag

    def one(self, key: str, name: str) -> Path:
        """Return the one file that `name` matches."""
        found = self.many(key, [name])
        if len(found) > 1:
            raise InputError(f"{self.origin}: {key}: {name!r} matches {len(found)} files, not one")
        return found[0]

    def many(self, key: str, patterns: Iterable[str]) -> tuple[Path, ...]:
        """Return each file that the patterns match, once."""
        return tuple(self._paths(key, patterns, folders=False))

    def trees(self, key: str, patterns: Iterable[str]) -> tuple[tuple[Path, ...], list[Path]]:
        """Like `many`, but look inside folders. Return the files, and the empty folders."""
        paths = self._paths(key, patterns, folders=True)
        empty = {path for path in paths if path.is_dir()}
        return tuple(path for path in paths if path not in empty), sorted(empty)

    def _paths(self, key: str, patterns: Iterable[str], *, folders: bool) -> list[Path]:
        found: dict[Path, None] = {}
        for pattern in dict.fromkeys(patterns):
            where = f"{self.origin}: {key}: {pattern!r}"
            try:
                found |= dict.fromkeys(self._matching(pattern, where, folders=folders))
            except OSError as error:
                place = f"{error.filename}: " if error.filename else ""
                raise InputError(f"{where}: {place}{error.strerror}") from None
            if folders and len(found) > MAX_FILES:
                raise InputError(f"{where} brings the task past the limit of {MAX_FILES:,} files")
        return list(found)

    def _matching(self, pattern: str, where: str, *, folders: bool) -> list[Path]:
        root = self.folder
        if pattern.startswith(f"{SOURCES}/"):
            root, pattern = self.sources_stage(), pattern.removeprefix(f"{SOURCES}/")
        matches: set[Path] = set()
        for spelling in _spellings(pattern):
            for match in _match(root, spelling):
                for path in _below(match, where) if folders else [match]:
                    matches.add(_normal(path))
                    if len(matches) > MAX_FILES:
                        raise InputError(
                            f"{where} matches more than the limit of {MAX_FILES:,} files"
                        )
            if matches:
                break
        else:
            wanted = root / to_system(pattern)
            beside = (p.name for p in wanted.parent.iterdir()) if wanted.parent.is_dir() else ()
            raise InputError(f"{where} matches no file in {root}{nearest(wanted.name, beside)}")
        for path in matches:
            require_unreserved(path)
            if not (folders and path.is_dir()) and not (
                path.is_file() and os.access(path, os.R_OK)
            ):
                raise InputError(f"{where}: {path} is not a regular file that can be read")
        return sorted(matches)


def _match(root: Path, pattern: str) -> Iterator[Path]:
    if (root / pattern).exists():
        return iter([root / pattern])
    # Path.glob refuses absolute patterns, and takes in editors' hidden files.
    return (root / name for name in glob.iglob(pattern, root_dir=root, recursive=True))


def _normal(path: Path) -> Path:
    """Remove each `..`. After a symbolic link it leads up from the link's target."""
    if ".." not in path.parts:
        return path
    normal = Path()
    for part in path.parts:
        if part == "..":
            normal = (normal.resolve() if normal.is_symlink() else normal).parent
        else:
            normal /= part
    return normal


def _below(top: Path, where: str) -> Iterator[Path]:
    """Yield the files and the empty folders in a folder, following symbolic links."""
    pending: list[tuple[Path, frozenset[Path]]] = [(top, frozenset())]
    while pending:
        path, above = pending.pop()
        if not path.is_dir():
            yield path
        elif (real := path.resolve()) in above:
            raise InputError(
                f"{where}: {path} links back to a folder that holds it, so the copy would never"
                " end; remove the link, or name the files that the task needs"
            )
        elif children := sorted(path.iterdir(), reverse=True):
            inside = above | {real}
            pending += ((child, inside) for child in children)
        else:
            yield path

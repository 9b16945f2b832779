"""What the caches of objects and programs share: digests, and entries that appear whole."""

import hashlib
import json
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from testbed.model.output_files import require_unreserved
from testbed.model.paths import home

_locks: dict[str, threading.Lock] = {}


def digest_of(*parts: object) -> str:
    """Return a digest of JSON values; anything else counts as its text."""
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    """Return a digest of a file's content."""
    require_unreserved(path)  # Every file that a build reads passes through here.
    return hashlib.sha256(path.read_bytes()).hexdigest()[:32]


@lru_cache(maxsize=4096)
def fixed_file_digest(path: Path) -> str:
    """Return the digest of a file that never changes, such as one of a stage's."""
    return file_digest(path)


@lru_cache(maxsize=64)
def fixed_tree_digest(folder: Path) -> str:
    """Return a digest of all the files in a folder that never changes. It is worked out once."""

    def fill(entry: Path) -> None:
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        contents = [(file.relative_to(folder), file_digest(file)) for file in files]
        (entry / "digest").write_text(digest_of(contents))

    return (cached_folder("trees", digest_of(folder), fill) / "digest").read_text()


def changed_since(moment_ns: int, files: Iterable[str | Path]) -> bool:
    """Whether a file was written, renamed or removed after `time.time_ns()` gave `moment_ns`."""
    try:
        return any(moment_ns < os.stat(file).st_ctime_ns <= time.time_ns() for file in files)
    except OSError:
        return True


def lock_for(key: str) -> threading.Lock:
    """Return the lock that keeps two threads from doing the work named `key` twice."""
    return _locks.setdefault(key, threading.Lock())


@contextmanager
def draft(cache: str) -> Iterator[Path]:
    """Give an empty folder from which files can be renamed into `cache`."""
    parent = home() / cache
    parent.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="draft-", dir=parent))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def cached_folder(cache: str, key: str, fill: Callable[[Path], None]) -> Path:
    """Return the entry `key` of `cache`. If it is missing, `fill` writes its files to a folder."""
    entry = home() / cache / key
    with lock_for(key):
        if not entry.is_dir():
            with draft(cache) as folder:
                fill(folder)
                try:
                    folder.rename(entry)
                except OSError:
                    if not entry.is_dir():  # Otherwise another process was first.
                        raise
    return entry

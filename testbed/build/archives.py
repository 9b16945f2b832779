"""Reads the archives of GNU ar. A *thin* one holds only the paths of its members."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from testbed.model.errors import InputError
from testbed.model.output_files import require_unreserved

MAGIC, THIN_MAGIC = b"!<arch>\n", b"!<thin>\n"

_HEADER_BYTES = 60
_SYMBOL_INDEXES = (b"/", b"/SYM64/")
_LONG_NAMES = b"//"


class Member(NamedTuple):
    """An object in an archive."""

    name: str
    content: bytes
    file: Path
    """The file that holds the content: the archive itself, unless that is thin."""
    offset: int
    """Of the content in that file."""


def is_thin(path: Path) -> bool:
    """Is the file `path` a thin archive?"""
    require_unreserved(path)
    with path.open("rb") as stream:
        return stream.read(len(THIN_MAGIC)) == THIN_MAGIC


def members(path: Path, content: bytes) -> list[Member]:
    """Return the objects in the file `path`. One that is no archive is its own only member."""
    if not content.startswith((MAGIC, THIN_MAGIC)):
        return [Member(path.name, content, path, 0)]
    return list(_members(path, content))


def _members(path: Path, archive: bytes) -> Iterator[Member]:
    long_names = b""
    position = len(MAGIC)
    while position < len(archive):
        header = archive[position : position + _HEADER_BYTES]
        name, size = header[:16].rstrip(), header[48:58].strip()
        if not size.isdigit():
            raise InputError(f"the archive {path} is damaged; build it again")
        start = position = position + _HEADER_BYTES
        is_table = name == _LONG_NAMES or name in _SYMBOL_INDEXES
        is_inside = is_table or archive.startswith(MAGIC)
        if is_inside:
            position += int(size) + int(size) % 2
        if name == _LONG_NAMES:
            long_names = archive[start : start + int(size)]
        if is_table:
            continue

        # "/12" is the name at that offset among the long ones. In a thin archive, "/12:340" is
        # the member whose header lies at 340 in the archive of that name.
        index, _, nested_at = name[1:].rstrip(b"/ ").partition(b":")
        if name.startswith(b"/") and index.isdigit():
            name = long_names[int(index) :].partition(b"\n")[0]
        given = Path(os.fsdecode(name.removesuffix(b"/")))
        if is_inside:
            yield Member(given.name, archive[start : start + int(size)], path, start)
        else:
            yield _outside(path, path.resolve().parent / given, nested_at)


def _outside(thin: Path, file: Path, nested_at: bytes) -> Member:
    if file.is_file():
        require_unreserved(file)
        content = file.read_bytes()
        if not nested_at:
            return Member(file.name, content, file, 0)
        if nested_at.isdigit() and content.startswith(MAGIC):
            for member in _members(file, content):
                if member.offset == int(nested_at) + _HEADER_BYTES:
                    return member
    raise InputError(
        f"the thin archive {thin} refers to {file}, which is gone or has changed; build it again"
    )

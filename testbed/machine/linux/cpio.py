"""Writes the "newc" cpio archives that Linux unpacks as its root file system.

The archive holds device nodes and files of other users, which no file on the host need mirror.
"""

import os
import stat
from pathlib import PurePosixPath


class Archive:
    """An archive in memory. Equal calls give equal bytes: it records no times."""

    def __init__(self) -> None:
        """Start empty."""
        self._data = bytearray()
        self._folders = {PurePosixPath("/")}

    def folder(self, path: str, mode: int = 0o755, owner: int = 0) -> None:
        """Add a folder and its parents, unless they are there."""
        if PurePosixPath(path) not in self._folders:
            self._folders.add(PurePosixPath(path))
            self._add(path, stat.S_IFDIR | mode, owner)

    def file(self, path: str, content: bytes, owner: int = 0) -> None:
        """Add a file that all may read and execute."""
        self._add(path, stat.S_IFREG | 0o755, owner, content)

    def device(self, path: str, major: int, minor: int, mode: int) -> None:
        """Add a character device."""
        self._add(path, stat.S_IFCHR | mode, device=(major, minor))

    def finish(self) -> bytes:
        """Return the complete archive."""
        self._entry("TRAILER!!!", 0, 0, b"", (0, 0))
        return bytes(self._data)

    def _add(
        self,
        path: str,
        mode: int,
        owner: int = 0,
        content: bytes = b"",
        device: tuple[int, int] = (0, 0),
    ) -> None:
        self.folder(str(PurePosixPath(path).parent), owner=owner)
        self._entry(path.lstrip("/"), mode, owner, content, device)

    def _entry(
        self, path: str, mode: int, owner: int, content: bytes, device: tuple[int, int]
    ) -> None:
        name = os.fsencode(path) + b"\0"
        inode, links, time, checksum = len(self._data), 1, 0, 0
        header = (inode, mode, owner, owner, links, time, len(content), 0, 0, *device, len(name))
        numbers = b"".join(b"%08x" % number for number in (*header, checksum))
        for part in (b"070701" + numbers + name, content):
            self._data += part
            self._data += bytes(-len(self._data) % 4)

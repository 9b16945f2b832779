"""The files that a command writes for the user: each appears whole, and never replaces an input."""

import errno
import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from testbed.model.errors import InputError

_MOST_LINKS = 40

_Identity = tuple[int, int] | str

_reserved: dict[_Identity, str] = {}
"""The files that the running command will write, each with the option that names it."""


def _identity(path: Path) -> _Identity | None:
    """Return what all the names of a file have in common. A device or pipe has nothing to lose."""
    try:
        about = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (about.st_dev, about.st_ino) if stat.S_ISREG(about.st_mode) else None


def reserve(path: Path, option: str) -> None:
    """Note that `option` will write `path`. From now on, `require_unreserved` refuses that file."""
    identity = _identity(path)
    if identity is None or own_descriptor(path) is not None:
        return
    if (other := _reserved.setdefault(identity, option)) != option:
        raise InputError(f"{other} and {option} would both write {path}; give each its own file")


def require_unreserved(path: Path) -> None:
    """Call this for each input of the user's, so that no output of the command can replace it."""
    if _reserved and (identity := _identity(path)) in _reserved:
        option = _reserved[identity]
        raise InputError(f"{option} would replace {path}, which is an input; name another file")


def release_all() -> None:
    """Forget the reservations of a command that has ended."""
    _reserved.clear()


def own_descriptor(path: Path) -> int | None:
    """Return the open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    name = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))
        name = os.path.join(folder, os.path.basename(name))
        if found := re.fullmatch(rf"/proc/{os.getpid()}(?:/task/\d+)?/fd/(\d+)", name):
            return int(found[1])
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


@contextmanager
def replacing(path: Path, *, executable: bool = False) -> Iterator[IO[bytes]]:
    """Give a stream for the new content of `path`. If writing fails, the old file is untouched.

    A symbolic link stays a link, and a device or a pipe is written directly.
    """
    try:
        if (descriptor := own_descriptor(path)) is not None:
            # Opening it by name would empty a file to which the shell is appending.
            with open(descriptor, "wb", closefd=False) as stream:
                yield stream
        elif path.exists() and not path.is_file():
            with path.open("wb") as stream:
                yield stream
        else:
            with _draft_of(Path(os.path.realpath(path)), 0o777 if executable else 0o666) as draft:
                yield draft
    except OSError as error:
        if error.filename is None or ".testbed-" in os.fsdecode(error.filename):
            error.filename, error.filename2 = os.fspath(path), None
        raise


def replace_together(contents: Mapping[Path, bytes], *, executable: Path | None = None) -> None:
    """Write several files, and replace none of them until all are whole."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            stream = drafts.enter_context(replacing(path, executable=path == executable))
            stream.write(content)
            stream.flush()


@contextmanager
def _draft_of(path: Path, mode: int) -> Iterator[IO[bytes]]:
    beside = os.access(path.parent, os.W_OK) or not path.exists()
    folder = path.parent if beside else Path(tempfile.gettempdir())
    draft = folder / f".testbed-{secrets.token_hex(8)}.part"
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as stream:
            _inherit_access(path, stream.fileno())
            yield stream
            stream.flush()
            os.fsync(stream.fileno())  # Some file systems report a full disk only now.
        try:
            draft.replace(path)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV, errno.EACCES, errno.EPERM):
                raise
            _copy_over(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def _inherit_access(old: Path, descriptor: int) -> None:
    if not hasattr(os, "fchown"):  # Windows has no such owners and modes.
        return
    with suppress(OSError):  # There may be no old file, and only root can give a file away.
        about = old.stat()
        os.fchmod(descriptor, stat.S_IMODE(about.st_mode))
        os.fchown(descriptor, about.st_uid, about.st_gid)


def _copy_over(draft: Path, path: Path) -> None:
    """Fill a file that cannot be renamed over, such as one that is mounted into a container."""
    with draft.open("rb") as new, path.open("r+b") as old:
        size, needed = path.stat().st_size, draft.stat().st_size
        if needed > size:
            try:
                os.posix_fallocate(old.fileno(), size, needed - size)
            except OSError:
                old.truncate(size)
                raise
        shutil.copyfileobj(new, old)
        old.truncate()

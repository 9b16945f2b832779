"""Checks of free disk space, so that a long build fails before it starts."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from testbed.model import paths
from testbed.model.errors import MachineryError

FIX = "Free some space, or set TESTBED_HOME to a folder on a larger disk."


def nearest(folder: Path) -> Path:
    """The folder itself, or the closest of its parents that exists."""
    return next(path for path in (folder, *folder.parents) if os.path.exists(path))


def free_megabytes(folder: Path) -> int:
    """The free space where the folder is, or would be made."""
    return shutil.disk_usage(nearest(folder)).free >> 20


def require(folder: Path, megabytes: int) -> None:
    free = free_megabytes(folder)
    if free < megabytes:
        fix = FIX if folder.is_relative_to(paths.home()) else "Free some space."
        raise MachineryError(
            f"Not enough disk space in {folder}: {megabytes} MiB needed, {free} MiB free. {fix}"
        )


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Turns a failure of the file system into a message for the user."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise MachineryError(f"The disk is full. {FIX}") from error
        raise MachineryError(
            f"Cannot use {error.filename or paths.home()}: {error.strerror or error}. "
            "TESTBED_HOME must be a folder that you can write."
        ) from error

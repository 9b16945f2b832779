"""The names under which a result lists the files of a task."""

import os
from pathlib import Path

from testbed.model.manifest import Task


def listed_name(path: bytes) -> str:
    """Return a guest's path as text."""
    return path.decode(errors="backslashreplace")


def input_names(task: Task) -> dict[str, Path]:
    """Return a task's `files`, by the names under which a result would list them."""
    return {listed_name(os.fsencode(task.guest_path(file))): file for file in task.files}

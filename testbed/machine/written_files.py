"""Works out which files each task wrote, from init's listing of the guest's folders."""

import os
import zlib
from collections.abc import Mapping
from pathlib import Path

from testbed.machine import job
from testbed.model.manifest import Task, Workload
from testbed.model.results import REMOVED, WrittenFiles


def _digest(file: Path) -> str:
    """As images/init/listing.c writes it."""
    content = file.read_bytes()
    return f"{len(content)}:{zlib.crc32(content):08x}"


def _name(path: bytes) -> str:
    return path.decode(errors="backslashreplace")


def input_names(task: Task) -> dict[str, Path]:
    """Return a task's `files`, by the names under which a result would list them."""
    return {_name(os.fsencode(task.guest_path(file))): file for file in task.files}


def sort_out(
    workload: Workload, listing: Mapping[bytes, str]
) -> tuple[list[WrittenFiles], WrittenFiles]:
    """Return what changed in each task's folder, and the files that lie in none of them."""
    rest = {_name(path): digest for path, digest in sorted(listing.items())}
    by_task = []
    for slot, task in enumerate(workload.tasks):
        folder = f"{job.task_folder(slot)}/"
        own = {p.removeprefix(folder): rest.pop(p) for p in list(rest) if p.startswith(folder)}
        for name, file in input_names(task).items():
            if own.setdefault(name, REMOVED) == _digest(file):
                del own[name]
        by_task.append(own)
    return by_task, rest

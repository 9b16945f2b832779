"""The job file, which tells the guest's init what to run. images/init/job.c reads it."""

import random
import re
from collections.abc import Container
from typing import get_args

from testbed.machine.guest import Mode
from testbed.model.manifest import Task
from testbed.model.manifest.model import Lender
from testbed.model.request import RunRequest

USER = 1000
"""The user and group that tasks run as."""

REPEAT_ROOT = "/again"

_POLICIES = {"normal": 0, "fifo": 1, "round-robin": 2}
# One timer tick, so that a start can fall at any phase of it.
_MAX_START_GAP_US = 1000
# From just below the kernel's default to a few ticks.
_SEEDED_SLICE_US = (500, 3000)


def task_folder(slot: int) -> str:
    """Return the working folder of a slot's task in the guest."""
    return f"/tasks/{slot}"


def repeat_folder(slot: int) -> str:
    """Return where a task works when it repeats, so that the files of its first run stay whole."""
    return f"{REPEAT_ROOT}/{slot}"


def program_path(slot: int, task: Task) -> str:
    """Return where a task's program lies in the guest. It is also the task's `argv[0]`."""
    return f"/bin/{slot}/{re.sub(r'[^A-Za-z0-9_-]', '_', task.name)}"


def input_path(slot: int, task: Task) -> str:
    """Return the guest's file from which a task reads its standard input."""
    return f"/stdin/{slot}" if task.stdin else "/dev/null"


def interleaving(seed: int, count: int) -> list[tuple[int, int]]:
    """Return for each task when it starts and its time slice, in microseconds."""
    # Of Random's methods, only random() promises the same sequence in every Python.
    draw = random.Random(seed).random
    shortest, longest = _SEEDED_SLICE_US
    plan = {}
    start = 0
    for slot in sorted(range(count), key=lambda _: draw()):
        start += 1 + int(draw() * _MAX_START_GAP_US)
        plan[slot] = (start, shortest + int(draw() * (longest - shortest)))
    return [plan[slot] for slot in range(count)]


def encode_job(request: RunRequest, mode: Mode, pinned: Container[int] = ()) -> bytes:
    """Return the job file: a NUL-terminated field for each value.

    The frames of the `pinned` slots never move, whatever their tasks' keys say.
    """
    workload = request.workload
    fields: list[int | str] = [
        mode,
        round(workload.timeout * 1e6),
        request.repeat,
        request.fail_fast,
        request.list_files,
        _POLICIES[workload.scheduler],
        workload.time_slice,
        USER,
        request.scheme.shares,
        workload.heap_fallback,
        request.swaps,
        request.spills,
        get_args(Lender).index(workload.lender),
        request.worst_case,
        workload.page_size,
        workload.pool,
        workload.wait_for_pages,
        len(workload.tasks),
    ]
    plan = interleaving(request.seed, len(workload.tasks))
    for slot, (task, (start, seeded_slice)) in enumerate(zip(workload.tasks, plan, strict=True)):
        fields += [task.stack, task.lend, task.shared_locals, slot in pinned]
        fields += [task.lend_page_size or 0]
        fields += [task.name, task_folder(slot), repeat_folder(slot), input_path(slot, task)]
        fields += [len(task.exit_codes), *task.exit_codes]
        fields += [start, workload.time_slice * 1000 or seeded_slice]
        fields += [1 + len(task.args), program_path(slot, task), *task.args]
    # Numbers have one width, so that the size of a stack does not shift the guest's timing.
    return b"".join(
        (field.encode(errors="surrogateescape") if isinstance(field, str) else b"%012d" % field)
        + b"\0"
        for field in fields
    )

"""The largest workload that the testbed accepts."""

from testbed.errors import InputError
from testbed.manifest.model import Workload

MIB = 1 << 20

# The kernel's limits, as in uapi/linux/mtss.h; a test keeps them equal.
MAX_TASKS = 64
MIN_PAGE = 32
MAX_PAGE = 4096
MAX_STACK = 16 * MIB

# What fits in the guest's memory beside the kernel, the programs and their heaps.
MAX_TOTAL_STACK = 32 * MIB
MAX_TOTAL_FILES = 32 * MIB
MAX_FILES = 4096
MAX_ARGUMENT_BYTES = 32 * 1024

MAX_MANIFEST = MIB
MAX_NAME = 64
MAX_SECONDS = 3600


def check_totals(workload: Workload, origin: str) -> None:
    """Refuse a workload whose parts each fit, but not together. `origin` opens the message."""
    tasks = workload.tasks
    inputs = [path for task in tasks for path in (*task.files, task.stdin) if path]
    for task in tasks:
        if not 0 <= task.stack <= MAX_STACK:
            raise InputError(f"{origin}: task {task.name!r} needs a stack of 0 to {MAX_STACK:,}")
    for what, total, limit in (
        ("tasks", len(tasks), MAX_TASKS),
        ("bytes of stack and pool", sum(t.stack for t in tasks) + workload.pool, MAX_TOTAL_STACK),
        ("input files", len(inputs), MAX_FILES),
        ("bytes of input files", sum(path.stat().st_size for path in inputs), MAX_TOTAL_FILES),
    ):
        if total > limit:
            raise InputError(f"{origin}: the workload has {total:,} {what}; the limit is {limit:,}")

"""`testbed stack --check`: whether each bound fits its stack."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Failure(NamedTuple):
    """Why a stack is not shown to be large enough."""

    kind: str
    message: str


def failure_of(task: Mapping[str, Any]) -> Failure | None:
    """Judge a task of `testbed stack --json`."""
    most, size = task["bound_bytes"], task["stack_bytes"]
    if most is None:
        return Failure("no-bound", "has no bound")
    if size is None:
        return Failure("no-size", f"needs {most:,} bytes, but the size of its stack is not known")
    room = size + task.get("reserved_bytes", 0)
    if most > room:
        return Failure("too-small", f"needs {most:,} bytes, but has only {room:,}")
    if (task["peak_stack_bytes"] or 0) + task.get("reserved_bytes", 0) > most:
        return Failure("wrong-declaration", "went deeper than its bound: a declaration is wrong")
    return None

"""Says in words how a task ended."""

from itertools import groupby

from testbed.results import Frame, TaskResult


def ending(task: TaskResult) -> str:
    """Return the task's status, with the reason for it."""
    return f"{task.status} ({task.reason})" if task.reason else task.status


def _place(frame: Frame) -> str:
    if frame.file is None:
        return frame.function
    return f"{frame.function} at {frame.file}" + (f":{frame.line}" if frame.line else "")


def backtrace(task: TaskResult) -> list[str]:
    """Return the task's backtrace, innermost first, with a recursion's equal frames as one line."""
    lines = []
    depth = 0
    for frame, equal in groupby(task.backtrace):
        count = len(list(equal))
        lines.append(f"#{depth:<3} {_place(frame)}" + (f" ({count} frames)" if count > 1 else ""))
        depth += count
    return lines

"""Says in words how a task ended."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from testbed.model.results import INNER_FRAMES, Frame, TaskResult


def ending(task: TaskResult) -> str:
    """Return the task's status, with the reason for it."""
    return f"{task.status} ({task.reason})" if task.reason else task.status


def _place(frame: Frame) -> str:
    if frame.file is None:
        return frame.function
    return f"{frame.function} at {frame.file}" + (f":{frame.line}" if frame.line else "")


def _lines(frames: Iterable[Frame]) -> Iterator[str]:
    for frame, equal in groupby(frames):
        count = len(list(equal))
        yield _place(frame) + (f" ({count} frames)" if count > 1 else "")


def backtrace(task: TaskResult) -> list[str]:
    """Return the task's backtrace, innermost first, with a recursion's equal frames as one line."""
    if not task.omitted_frames:
        return list(_lines(task.backtrace))
    gap = f"... at least {task.omitted_frames:,} more frames"
    return [*_lines(task.backtrace[:INNER_FRAMES]), gap, *_lines(task.backtrace[INNER_FRAMES:])]

"""What `testbed size --json` writes. docs/results-format.md explains the keys."""

from typing_extensions import TypedDict


class SizedTask(TypedDict):
    """One task's stack sizes, in bytes."""

    name: str
    peak_stack_bytes: int
    stack_without_mtss: int
    smallest_with_mtss: int
    stack_with_mtss: int
    """The recommended size."""
    output_checked: bool


class SizeDocument(TypedDict):
    """The whole file."""

    format: int
    workload: str
    board: str
    seeds: list[int]
    tasks: list[SizedTask]
    added_bytes: int
    saved_bytes: int
    time_percent: float

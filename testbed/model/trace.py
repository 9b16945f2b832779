"""A run's trace, as results hold it.

Tasks are numbered from 0 in the manifest's order. Time is in guest instructions.
"""

from typing_extensions import TypedDict


class StackArea(TypedDict):
    """The addresses of one stack."""

    slot: int | None
    """The task's number; None for the pool and the heap."""
    low: int
    high: int


class HeldBytes(TypedDict):
    """Bytes that a task owned for a time. It borrowed them unless it is also the lender."""

    borrower: int
    lender: int | None
    low: int
    high: int
    start: int
    end: int


class TraceDocument(TypedDict):
    """Stack depths and loans over time."""

    depths: dict[str, list[list[int]]]
    """By task number: [time, greatest depth in bytes during the `interval` that starts then]."""
    interval: int
    end: int
    areas: list[StackArea]
    holdings: list[HeldBytes]
    dropped_holdings: int
    joint_peak_bytes: int


def loans_of(trace: TraceDocument) -> list[HeldBytes]:
    """Return the holdings that were borrowed."""
    return [held for held in trace["holdings"] if held["borrower"] != held["lender"]]

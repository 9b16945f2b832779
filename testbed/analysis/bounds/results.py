"""What the analysis answers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["recursion", "pointer", "alloca", "assembly", "signal", "threads", "task"]

SIGNAL_FRAME = "<signal frame>"
EXCEPTION_FRAME = "<exception frame>"
SAVED_CONTEXT = "<saved context>"
TOP_OF_STACK = "<top of the stack>"
MAIN_STACK = "main stack"


@dataclass(frozen=True)
class Link:
    """A function in the deepest chain, and the place from which it calls the next."""

    function: str
    frame_bytes: int
    times: int = 1
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class Obstacle:
    """A place that prevents a bound."""

    kind: Kind
    function: str
    file: str | None
    line: int | None
    problem: str
    declare: str
    """The form of the manifest's line that removes the obstacle, if one can."""
    reached_through: tuple[str, ...]
    """A shortest chain of calls that leads there."""
    address: int
    candidates: tuple[str, ...] = ()
    """The functions that the program suggests for a pointer. They are neither certain nor all."""

    def __str__(self) -> str:
        where = f"{self.file}:{self.line}" if self.file else f"{self.address:#x}"
        return f"{self.function} ({where}) {self.problem}"


@dataclass(frozen=True)
class Function:
    """A row of the table of functions."""

    name: str
    address: int
    frame_bytes: int | None
    """None if it is not constant."""
    bound_bytes: int | None
    """With its callees, if a task that has a bound reaches it."""
    callers: tuple[str, ...]
    callees: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """Return a function of `testbed stack --json`."""
        return vars(self) | {"callers": list(self.callers), "callees": list(self.callees)}


@dataclass(frozen=True)
class Bound:
    """A stack's deepest chain, outermost first, or else what prevents a bound."""

    name: str
    chain: tuple[Link, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    stack_bytes: int | None = None
    advice: tuple[str, ...] = ()
    """The manifest's lines for all the obstacles, with what it already declares."""
    threads: tuple["Bound", ...] = ()
    """Those of a Linux task."""
    functions: tuple[Function, ...] = field(default=(), repr=False)
    """Those of a Linux task's program."""

    @property
    def bound_bytes(self) -> int | None:
        """The most stack that can be used, if that can be shown."""
        return None if self.obstacles else total_of(self.chain)

    def to_json(self) -> dict[str, Any]:
        """Return a task of `testbed stack --json`, as it is without a run."""
        return {
            "name": self.name,
            "bound_bytes": self.bound_bytes,
            "chain": [vars(link).copy() for link in self.chain],
            "unbounded_because": "; ".join(map(str, self.obstacles)) or None,
            "obstacles": [_as_json(obstacle) for obstacle in self.obstacles],
            "advice": list(self.advice),
            "stack_bytes": self.stack_bytes,
            "peak_stack_bytes": None,
            "status": None,
        }


@dataclass(frozen=True)
class Analysis:
    """A bound for each stack of a program, and its functions."""

    bounds: tuple[Bound, ...]
    functions: tuple[Function, ...]


def _as_json(obstacle: Obstacle) -> dict[str, Any]:
    return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(obstacle).items()}


def total_of(links: Iterable[Link]) -> int:
    """Return the bytes of a chain."""
    return sum(link.frame_bytes * link.times for link in links)

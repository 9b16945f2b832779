"""A program to try, and what came of it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

LEVELS = ("-O0", "-O2", "-Os")

Result = Literal["passed", "failed", "left out"]


@dataclass(frozen=True)
class Case:
    """One C file at one optimisation level. It passes by exiting with 0."""

    name: str
    level: str
    source: Path
    flags: tuple[str, ...]
    most_instructions: int
    """A program that runs for longer under the baseline is left out."""
    left_out: str = ""
    """Why the program is not tried at all."""


@dataclass(frozen=True)
class Verdict:
    """A case is left out unless it passes under the baseline; only MTSS can make it fail."""

    suite: str
    name: str
    level: str
    result: Result
    reason: str = ""
    detail: str = ""
    overflows: int = 0
    """Over all of its runs."""
    tools: str = ""
    """A digest of the compiler, libraries, link step and kernel that gave this verdict."""


Key = tuple[str, str]
"""A case's name and level."""

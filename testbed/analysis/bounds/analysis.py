"""The analysis as a whole: an ELF file in, bounds out. It builds and runs nothing."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from testbed.analysis.bounds.declarations import Declarations
from testbed.analysis.bounds.firmware import Firmware, Root, require_cortex_m
from testbed.analysis.bounds.image import Image
from testbed.analysis.bounds.linux import LinuxTask
from testbed.analysis.bounds.program import Program
from testbed.analysis.bounds.results import Analysis
from testbed.analysis.bounds.stacks import Stacks


@dataclass(frozen=True)
class Linux:
    """What the analysis must be told of a program that runs as a Linux task."""

    exception_frame_bytes: int = 0
    bodies: Mapping[int, int] = field(default_factory=dict)
    """The function behind each entry that has one of MTSS's checks."""
    checks: frozenset[int] = frozenset()
    """Where the code of each check starts. It takes none of the task's stack."""


@dataclass(frozen=True)
class Facts:
    """What is known of a program beyond its file."""

    declared: Declarations = field(default_factory=Declarations)
    """These hold for all its stacks."""
    linux: Linux | None = None
    """None for firmware."""


def bound(elf: Path, roots: Sequence[Root] = (), facts: Facts | None = None) -> Analysis:
    """Bound every stack of a program.

    For firmware, `roots` adds to the tasks that are found. A Linux task has one, with its name.
    """
    facts = facts or Facts()
    with _without_collection():
        image = Image(elf)
        if facts.linux is None:
            require_cortex_m(image)
            stacks = Stacks(Program(image))
            bounds = Firmware(stacks, facts.declared).bounds(roots)
        else:
            (root,) = roots
            stacks = Stacks(Program(image, facts.linux.bodies, facts.linux.checks))
            graph = stacks.graph(facts.declared + root.declared, f"task {root.name!r}")
            bounds = LinuxTask(stacks, graph, facts.linux.exception_frame_bytes).bounds(root.name)
        return Analysis(tuple(bounds), stacks.functions())


@contextmanager
def _without_collection() -> Iterator[None]:
    """The analysis makes millions of small objects and few cycles; collecting doubles its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()

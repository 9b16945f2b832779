"""A workload as the rest of the testbed sees it: validated, with every path absolute."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

Lender = Literal["fewest-lent", "most-free"]
"""The policies of mtss/core/policy.h, in the same order."""
Scheduler = Literal["normal", "round-robin", "fifo"]

DEFAULT_STACK = 4096
DEFAULT_PAGE_SIZE = 128
DEFAULT_TIMEOUT = 60.0


@dataclass(frozen=True)
class Task:
    """One program, with its input and its stack."""

    name: str
    sources: tuple[Path, ...] = ()
    binary: Path | None = None
    """A program linked by `testbed cc`, in place of `sources`."""
    cflags: tuple[str, ...] = ()
    libs: tuple[str, ...] = ()
    args: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    """Regular files, each copied into the task's working folder: see `guest_path`."""
    stdin: Path | None = None
    stack: int = DEFAULT_STACK
    lend: bool = True
    folder: Path = field(default_factory=Path.cwd)
    """The manifest's folder, in which the compiler runs."""
    calls: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Functions that call through a pointer, each with the functions that it may reach."""
    recursion: tuple[tuple[str, int], ...] = ()
    """Recursive functions, each with the most frames that it has on the stack at once."""
    lend_page_size: int | None = None
    """The size of this stack's pages, where it is not the workload's."""
    shared_locals: bool = False
    """Other tasks use pointers to its locals, so its frames never move."""
    exit_codes: tuple[int, ...] = (0,)
    """Those that count as success."""
    empty_folders: tuple[str, ...] = ()
    """Folders to make in the task's working folder, which none of `files` would bring along."""

    @property
    def input_files(self) -> tuple[Path, ...]:
        """All that is copied into the guest for the task to read."""
        return (*self.files, self.stdin) if self.stdin else self.files

    def guest_path(self, file: Path) -> str:
        """Return where one of `files` lies in the task's working folder.

        A file below the manifest's folder keeps its relative path; any other, only its name.
        """
        inside = file.is_relative_to(self.folder)
        return file.relative_to(self.folder).as_posix() if inside else file.name


@dataclass(frozen=True)
class Workload:
    """Tasks that run side by side and share their stacks."""

    name: str
    tasks: tuple[Task, ...]
    page_size: int = DEFAULT_PAGE_SIZE
    heap_fallback: bool = False
    pool: int = 0
    """Bytes of stack that belong to no task."""
    wait_for_pages: int = 0
    """Milliseconds."""
    timeout: float = DEFAULT_TIMEOUT
    """Seconds of guest time."""
    lender: Lender = "fewest-lent"
    scheduler: Scheduler = "normal"
    time_slice: int = 0
    """Milliseconds. With 0 the seed chooses, or under round-robin the kernel."""
    swap: bool = True
    """When no gap is long enough to lend, move switched-out tasks' frames out of the way."""

    def with_stacks(self, stacks: Sequence[int]) -> "Workload":
        """Return this workload with one new stack size for each task, in order."""
        sized = (replace(task, stack=size) for task, size in zip(self.tasks, stacks, strict=True))
        return replace(self, tasks=tuple(sized))

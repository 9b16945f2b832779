"""What a run and the debugger ask of a board's operating system, and the facts that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from pathlib import Path
from typing import Protocol, Self

from testbed.build.compile import Program
from testbed.machine.backtrace import Backtrace
from testbed.machine.gdb import Gdb, Record
from testbed.model.manifest import Task
from testbed.model.results import Status, WrittenFiles


class Mode(IntEnum):
    """Where the guest sends output and results: `enum mode` in images/init/job.h."""

    HOST = 0
    CONSOLE = 1
    SHELL = 2


@dataclass(frozen=True)
class Image:
    """What the machine boots."""

    files: tuple[Path, ...]
    """All that QEMU loads. No two have the same name."""
    programs: tuple[Program, ...]
    """One for each task, in order."""


@dataclass(frozen=True)
class Clock:
    """A 32-bit counter in the guest's memory that rises for as long as the guest is alive."""

    address: int
    ticks_per_second: int


@dataclass(frozen=True)
class CheckRoutines:
    """How the code behind the programs' stack checks shows itself. The defaults are MTSS's."""

    prefixes: tuple[str, ...] = ("__morestack", "__mtss_")
    """A backtrace leaves out the functions whose names begin with one of these."""
    stop_signals: tuple[int, ...] = ()
    """These mean "out of stack", for checks that stop a task without telling the kernel."""


@dataclass(frozen=True)
class Ending:
    """How a task ended, in the terms of its result."""

    status: Status
    reason: str = ""
    exit_code: int | None = None
    backtrace: Backtrace = field(default_factory=Backtrace)

    @classmethod
    def of_exit(cls, task: Task, code: int) -> Self:
        """Return the ending of a task that exited by itself."""
        accepted = list(task.exit_codes)
        if code in accepted:
            return cls("ok", "", code)
        rule = "" if accepted == [0] else f", and its exit_codes are {accepted}"
        return cls("failed", f"exited with code {code}{rule}", code)


@dataclass(frozen=True)
class TaskReport:
    """What the guest knows of a task."""

    completions: int
    ending: Ending | None
    """None for a task that has not ended."""
    stats: Mapping[str, int]
    """MTSS's statistics, by the names that they have in C."""
    start_errno: int = 0
    maybe_not_loaded: bool = False
    """It ended as a program does that memory has no room for. If it ran no code, it is one."""
    written_files: WrittenFiles | None = None


@dataclass(frozen=True)
class Report:
    """What the guest knows at the end of a run."""

    tasks: tuple[TaskReport, ...]
    group_stats: Mapping[str, int]
    setup_errno: int = 0
    shared_files: WrittenFiles | None = None
    """None unless the guest listed the files that the tasks wrote."""


class Stop(Enum):
    """Why the guest stopped in gdb."""

    HANDLED = auto()
    """For something that the observer has dealt with. The run goes on."""
    FINISHED = auto()
    ABOUT_TO_SWAP = auto()


class Observer(Protocol):
    """Follows one boot through gdb."""

    def handle(self, stop: Record) -> Stop:
        """Act on gdb's report of a stop. Raises GuestFailure for one that should not happen."""

    def read_report(self, *, finished: bool) -> Report:
        """Read the stopped guest's results. It has not `finished` if the audit cut it short."""


class Guest(Protocol):
    """A board's operating system, ready for one request. systems.py chooses it."""

    @property
    def symbol_file(self) -> Path:
        """The system's own ELF file."""

    @property
    def probe(self) -> int:
        """The address of `mtss_probe`, through which the system tells the plugin of events."""

    @property
    def clock(self) -> Clock: ...

    def write_image(self, programs: tuple[Program, ...], mode: Mode, folder: Path) -> Image:
        """Write into `folder` what boots these programs, one for each task."""

    def boot_arguments(self, image: Image, copied_to: Path | None = None) -> list[str]:
        """Return QEMU's arguments that load `image`, or a copy of its files in another folder."""

    def find_panic(self, console: bytes) -> str | None:
        """Return why the system gave up, if the latest output on its console says that it has."""

    def observe(self, gdb: Gdb, routines: CheckRoutines, *, stop_at_swap: bool) -> Observer:
        """Set breakpoints in a machine that has not yet started."""

    def debugger_commands(self, settings: Mapping[str, object], folder: Path) -> list[str]:
        """Return the lines that make a user's gdb connect, and run to a task's `main`."""


def program_file(slot: int) -> str:
    """Return the name by which a run's gdb finds a task's ELF file. It needs no quoting."""
    return f"task-{slot}.elf"

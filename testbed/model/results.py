"""What a run yields. The fields are the keys of `testbed run --json`."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal, Self, TypeVar, cast

from testbed.model.bench_rows import ProfiledCheck
from testbed.model.errors import InputError
from testbed.model.trace import TraceDocument

FORMAT = 1
INNER_FRAMES = 48
"""A long backtrace leaves its gap after so many frames."""

Status = Literal["ok", "failed", "crashed", "out-of-stack", "timeout"]

WrittenFiles = dict[str, str]
"""By path: "SIZE:CRC32", the same after "link:" for a symbolic link, REMOVED or UNREAD."""
REMOVED = "removed"
UNREAD = "unread"

T = TypeVar("T")


@dataclass(frozen=True)
class Frame:
    """One call in a backtrace. Code without debug information has no file or line."""

    function: str
    file: str | None = None
    line: int | None = None


@dataclass(frozen=True)
class CheckProfile:
    """What one function's check cost."""

    function: str
    need_bytes: int
    """The function's frame and the calls that are rolled into it."""
    checks: int
    cycles: int
    """Of the check itself, without the slow path."""
    slow_paths: int
    """Times that it failed: overflows, and near misses within the guard."""
    call_sites: dict[str, int]
    """The direct calls made from each `function+offset`. The others came through pointers."""

    def to_json(self) -> ProfiledCheck:
        """Return the fields by name."""
        return cast(ProfiledCheck, asdict(self))


@dataclass(frozen=True)
class TaskResult:
    """How one task ended and what it cost, its threads and children included."""

    name: str
    status: Status
    exit_code: int | None = None
    """128 + the signal for a task that a signal ended; None for one that did not end."""
    stdout: str = ""
    """Bytes that are not UTF-8 appear as backslash escapes, here and in `stderr`."""
    stderr: str = ""
    cycles: int = 0
    """User-mode cycles, plus the kernel's cycles inside MTSS calls."""
    kernel_cycles: int = 0
    instructions: int = 0
    code_bytes: int = 0
    stack_bytes: int = 0
    peak_stack_bytes: int = 0
    main_peak_stack_bytes: int = 0
    """The peak of the task itself, without its threads and children."""
    checks: int = 0
    overflows: int = 0
    peak_pages_borrowed: int = 0
    peak_pages_lent: int = 0
    backtrace: tuple[Frame, ...] = ()
    """Innermost first, for a task that crashed or ran out of stack."""
    omitted_frames: int = 0
    """How many calls, at least, were left out of the middle of a long backtrace."""
    reason: str = ""
    """Why the status is not `ok`, as a phrase."""
    output_truncated: bool = False
    completions: int = 0
    """Times that the task ran to its end; above 1 only where tasks repeat."""
    borrows: int = 0
    """The overflows that needed fresh pages from the kernel."""
    waits: int = 0
    wait_us: int = 0
    events: dict[str, int] = field(default_factory=dict)
    """The plugin's other counters, which the energy model weighs."""
    profile: tuple[CheckProfile, ...] = ()
    """The checks that ran, where the request asked for a profile."""
    written_files: WrittenFiles | None = None
    """What changed in its working folder, where the request asked and every task succeeded."""


@dataclass(frozen=True)
class GroupStats:
    """The page allocator's totals: `struct mtss_group_stats` at the end of the run."""

    allocations: int = 0
    allocated_pages: int = 0
    most_pages: int = 0
    holes_made: int = 0
    holes_reused: int = 0
    extensions: int = 0
    evictions: int = 0
    pages_in_use: int = 0
    heap_bytes: int = 0
    peak_heap_bytes: int = 0
    added_bytes: int = 0
    swap_spells: int = 0
    swapped_bytes: int = 0
    peak_spilled_bytes: int = 0
    statistics_bytes: int = 0


@dataclass(frozen=True)
class RunResult:
    """One boot of one workload."""

    workload: str
    scheme: str
    board: str
    seed: int
    status: Status
    """`ok`, or the status of the task that best explains the failure."""
    audit_violations: int | None
    """None without an audit. An audited run stops at its first violation."""
    tasks: tuple[TaskResult, ...]
    group: GroupStats = GroupStats()
    trace: TraceDocument | None = None
    """Stack depths and loans over time, where the request asked for a trace."""
    shared_files: WrittenFiles | None = None
    """Like a task's `written_files`, for those in /tmp, which any task may have written."""

    @property
    def ok(self) -> bool:
        """Whether every task succeeded."""
        return self.status == "ok"

    def task(self, name: str) -> TaskResult:
        """Return the result of the task called `name`."""
        return {task.name: task for task in self.tasks}[name]

    def to_json(self) -> dict[str, Any]:
        """Return the result as plain dictionaries, lists, strings and numbers."""
        document = {"format": FORMAT, **asdict(self)}
        document["tasks"] = [
            {**task, "backtrace": list(task["backtrace"]), "profile": list(task["profile"])}
            for task in document["tasks"]
        ]
        return document

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Self:
        """Rebuild what `to_json` wrote. Keys that a later version has added are passed over."""
        values = dict(document)
        if (version := values.pop("format", None)) != FORMAT:
            raise InputError(f"the result has format {version!r}; this testbed reads {FORMAT}")
        try:
            values["tasks"] = tuple(_task_from_json(task) for task in values["tasks"])
            values["group"] = _build(GroupStats, values.get("group", {}))
            return _build(cls, values)
        except (AttributeError, KeyError, TypeError) as error:
            raise InputError(f"this is not the result of a run: {error}") from error


def _build(kind: type[T], values: dict[str, Any]) -> T:
    known = {each.name for each in fields(kind)}  # type: ignore[arg-type]
    return kind(**{key: value for key, value in values.items() if key in known})


def _task_from_json(task: dict[str, Any]) -> TaskResult:
    frames = tuple(_build(Frame, frame) for frame in task.get("backtrace", ()))
    profile = tuple(_build(CheckProfile, row) for row in task.get("profile", ()))
    return _build(TaskResult, {**task, "backtrace": frames, "profile": profile})

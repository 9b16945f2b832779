"""The QEMU plugin's command line, and a typed reader of what it writes."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from testbed.model.errors import MachineryError

LIBRARY = "libmtss-plugin.so"
"""The plugin's file in the output of a board's `plugin` stage."""

ViolationKind = Literal[
    "double-grant",
    "live-revoke",
    "changed-frame",
    "foreign-access",
    "stray-stack",
    "kernel",
    "exception-frame",
    "moved-frame",
    "covered-frame",
]


@dataclass(frozen=True)
class PluginOptions:
    """What the plugin measures, and where it writes."""

    folder: Path
    """An existing folder for the plugin's files."""
    probe: int
    """The address of the kernel's `mtss_probe`."""
    audit: bool = False
    watch: bool = False
    """Report a task that touches frames which swapping has moved, as a violation."""
    notify: Path | None = None
    """A listening Unix stream socket.

    At the first violation the plugin writes its results, connects, and holds the guest until the
    listener closes the connection, or for `notify_seconds`.
    """
    notify_seconds: int = 10
    output_limit: int = 16 << 20
    """The most bytes kept of each stream."""
    profile: bool = False
    trace: bool = False
    reference: bool = False
    """Count plainly, one instruction at a time: slow, and there to check the fast way."""
    output_only: bool = False
    """Pass on the tasks' output and watch nothing else, so that QEMU runs at full speed."""


@dataclass(frozen=True)
class SlotCounts:
    """What a task did, summed over its threads and children.

    Instructions and events have the scope of `cycles`: user mode and MTSS system calls.
    """

    cycles: int = 0
    mtss_cycles: int = 0
    """The part of `cycles` that the kernel spent in MTSS system calls."""
    kernel_cycles: int = 0
    instructions: int = 0
    checks: int = 0
    multiplies: int = 0
    taken_branches: int = 0
    reads: int = 0
    writes: int = 0
    peak_stack_bytes: int = 0
    main_peak_stack_bytes: int = 0
    """The peak of the task itself, without its threads and children."""


@dataclass(frozen=True)
class Violation:
    """The first breach of stack ownership that the audit saw, or touch of a moved frame."""

    kind: ViolationKind
    address: int
    store: bool
    slot: int | None
    """The task that made the access, got the grant, or lost its live bytes."""
    other_slot: int | None
    """The task that owns the address, or that took it; None if there is none."""
    through_pointer: bool
    """Whether the address is in the other's live frames, and the task itself did not overflow."""
    text: int
    """Where the program of `slot` is loaded."""
    user_mode: bool
    """Whether `registers` are the task's, not the kernel's."""
    registers: tuple[int, ...]
    """r0 to r15, then the status register."""

    @property
    def pc(self) -> int:
        """The address of the offending instruction."""
        return self.registers[15]


@dataclass(frozen=True)
class ProfileEntry:
    """One user-mode instruction of a task."""

    offset: int
    """From the program's text address, modulo 2**32."""
    executions: int
    cycles: int
    checks: int


@dataclass(frozen=True)
class Area:
    """Stack memory of the share group."""

    slot: int | None
    """None for the pool and the heap."""
    low: int
    high: int


@dataclass(frozen=True)
class Holding:
    """Bytes that a task owned for a time. It borrowed them unless it is also the lender."""

    borrower: int
    lender: int | None
    low: int
    high: int
    start: int
    end: int


@dataclass(frozen=True)
class Trace:
    """Stack use over time, measured in guest instructions since the first task started."""

    depths: dict[int, tuple[tuple[int, int], ...]]
    """By slot: (time, greatest depth in bytes during the `interval` that starts then)."""
    interval: int
    end: int
    areas: tuple[Area, ...]
    holdings: tuple[Holding, ...]
    dropped_holdings: int
    """How many of the shortest holdings were left out to bound the size."""
    joint_peak_bytes: int
    """The most stack that all tasks, without their threads, held at one moment."""


@dataclass(frozen=True)
class Output:
    """What a task wrote to one stream."""

    data: bytes
    truncated: bool


@dataclass(frozen=True)
class Measurements:
    """All that the plugin counted. A slot that never ran is in no mapping."""

    slots: dict[int, SlotCounts]
    violation: Violation | None
    profile: dict[int, tuple[ProfileEntry, ...]]
    trace: Trace | None


def plugin_arguments(library: Path, options: PluginOptions) -> list[str]:
    """Return the QEMU arguments that load the plugin at `library`."""
    settings = {
        "file": library,
        "folder": options.folder,
        "probe": options.probe,
        "output_limit": options.output_limit,
        "audit": int(options.audit),
        "watch": int(options.watch),
        "profile": int(options.profile),
        "trace": int(options.trace),
        "reference": int(options.reference),
    }
    if options.output_only:
        settings["output_only"] = 1
    if options.notify is not None:
        settings |= {"notify": options.notify, "notify_seconds": options.notify_seconds}
    # QEMU reads a doubled comma as a comma within a value.
    parts = (f"{key}={value}".replace(",", ",,") for key, value in settings.items())
    return ["-plugin", ",".join(parts)]


def stream_path(options: PluginOptions, slot: int, *, stderr: bool = False) -> Path:
    """Return the file that grows as the task in `slot` writes. It appears at the first write."""
    return options.folder / f"stream-{2 * slot + stderr}"


def read_output(options: PluginOptions, slot: int, *, stderr: bool = False) -> Output:
    """Return what the task in `slot` has written so far."""
    path = stream_path(options, slot, stderr=stderr)
    data = path.read_bytes() if path.exists() else b""
    # The plugin keeps one byte more than the limit, to show that there was more.
    return Output(data[: options.output_limit], truncated=len(data) > options.output_limit)


def read_measurements(options: PluginOptions) -> Measurements:
    """Return the results, which exist once QEMU has exited or a violation has been notified."""
    try:
        document = json.loads((options.folder / "measurements.json").read_bytes())
    except (OSError, ValueError) as error:
        raise MachineryError(
            f"QEMU's plugin left no results ({error}); QEMU was killed, or the disk is full"
        ) from error
    violation, trace = document["violation"], document["trace"]
    return Measurements(
        slots={int(slot): SlotCounts(**counts) for slot, counts in document["slots"].items()},
        violation=violation and _violation(violation),
        profile={
            int(slot): tuple(ProfileEntry(*row) for row in sorted(rows))
            for slot, rows in document["profile"].items()
        },
        trace=trace and _trace(trace),
    )


def _violation(fields: dict[str, Any]) -> Violation:
    fields["registers"] = tuple(fields["registers"])
    return Violation(**fields)


def _trace(fields: dict[str, Any]) -> Trace:
    holdings = (Holding(*row) for row in fields["holdings"])
    return Trace(
        depths={
            int(slot): tuple((time, depth) for time, depth in points)
            for slot, points in fields["depths"].items()
        },
        interval=fields["interval"],
        end=fields["end"],
        areas=tuple(Area(*row) for row in fields["areas"]),
        holdings=tuple(sorted(holdings, key=lambda holding: (holding.start, holding.low))),
        dropped_holdings=fields["dropped_holdings"],
        joint_peak_bytes=fields["joint_peak_bytes"],
    )

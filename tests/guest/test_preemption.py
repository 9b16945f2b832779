"""A lender is interrupted at every instruction, and another task then takes all that it can.

preemption/experiment.h says how. With any one protection cut out of the binary, it goes wrong.
"""

import shutil
from collections.abc import Callable
from dataclasses import replace

import pytest

from testbed.analysis import entry, late
from testbed.analysis.binary import Binary
from testbed.analysis.verify import read_checks
from testbed.bench import runner
from testbed.build.compile import build_task
from testbed.build.link import ranges
from testbed.build.link.flat import write_flat
from testbed.model.abi import PROGRAM_BYTES
from testbed.model.results import RunResult
from testbed.model.schemes import DEFAULT
from tests.boards import board_under_test
from tests.guest.programs import program
from tests.guest.support import assert_ok, lender, run_tasks

SOURCES = (f"preemption/{name}" for name in ("lender.c", "subjects.c", "sharing.S"))
LENDER = program("lender", *SOURCES, stack=2048)
THIEF = program("thief", "preemption/thief.c", stack=512, lend=False)
PAGE, POOL = 32, 1024

SLOW_PATH = ("__morestack", "__mtss_borrow")
RUNTIME = {
    "small": SLOW_PATH,
    "large": SLOW_PATH,
    "arguments": SLOW_PATH,
    "inline": SLOW_PATH,
    "late": SLOW_PATH,
    "leaf": (),
    "nested": (),
    "sharing": (),
    "alloca": ("__mtss_alloca", "__mtss_restore", "__mtss_borrow"),
}
"""By subject, the runtime's functions that are interrupted on its behalf."""


@pytest.fixture
def built(env):
    return build_task(env, LENDER, DEFAULT, board_under_test())


def instructions(binary: Binary, subject: str) -> set[int]:
    """Return the subject's instructions, those of its checks and its part of the runtime's."""
    functions = [
        function
        for function in binary.functions.values()
        if function.name.startswith(f"subject_{subject}") or function.name in RUNTIME[subject]
    ]
    assert len(functions) >= len(RUNTIME[subject]) + 2, "the subject, and a check"
    found = {
        address
        for function in functions
        for address, instruction in binary.instructions(function.address, function.end)
        if instruction.opcode not in binary.isa.NOPS
    }
    for check in read_checks(binary):
        # A check has room for its longest form. Nothing leads to the rest of that room.
        end, resume = binary.functions[check.slow_path].end, check.slow_path + binary.isa.RESUME
        used = {resume}
        if check.entry:
            used |= set(range(check.entry, resume if check.entry < resume else end))
        elif late.read_retreat(binary, check.slow_path):
            used |= set(range(resume, end))
        found -= set(range(check.slow_path + entry.FIRST, end)) - used
    return found


def interrupt(
    env, binary: Binary, how: str, places: dict[str, set[int]], *, swap: bool = False
) -> RunResult:
    """Run each subject, interrupted at each of its `places` in turn."""
    origin = binary.symbols["__mtss_current"]
    args = [how]
    for subject, addresses in places.items():
        args += [subject, *(str(address - origin) for address in sorted(addresses))]
    # A thief that does not lend is pinned, and would keep clear of the lender's addresses.
    tasks = replace(LENDER, args=tuple(args)), replace(THIEF, args=("swap",) * swap, lend=swap)
    # The fence keeps the lender's first run from growing, so that it still moves between runs.
    tasks = (tasks[0], replace(lender(256, "fence"), lend=False), tasks[1]) if swap else tasks
    memory = {"pool": 4 * POOL} if swap else {"pool": POOL, "heap_fallback": True}
    return run_tasks(env, *tasks, page_size=PAGE, audit=True, fail_fast=True, **memory)


@pytest.mark.every_board
@pytest.mark.parametrize("how", ["switch", "signal"])
@pytest.mark.parametrize("swap", [False, True], ids=["lending", "swapping"])
def test_a_lender_is_safe_at_every_instruction(env, built, how, swap):
    binary = Binary(built.elf)
    places = {subject: instructions(binary, subject) for subject in RUNTIME}
    result = interrupt(env, binary, how, places, swap=swap)
    assert_ok(result)

    origin = binary.symbols["__mtss_current"]
    lines = result.task("lender").stdout.splitlines()
    reached = [origin + int(offset) for line in lines for offset in line.split()[2:]]
    wanted = set().union(*places.values())
    assert [binary.describe(address) for address in sorted(wanted - set(reached))] == []
    if swap:
        assert result.group.swapped_bytes > 256 * len(reached)
    else:
        # The thief got all but the frames and the guard of a lender that had just begun.
        assert result.task("lender").peak_pages_lent * PAGE >= LENDER.stack - 384
    print(f"{how}: {len(reached)} interruptions at {len(wanted)} instructions")


def _mask_ranges(mask: int) -> Callable[[Binary], None]:
    def remove(binary: Binary) -> None:
        start, end = (binary.symbols[name] for name in ("__mtss_ranges", "__mtss_ranges_end"))
        for place in range(start + 4, end, ranges.ENTRY_BYTES):
            binary.write(place, binary.read(place) & mask)

    return remove


def _close_window(start: int | None, commit: int) -> Callable[[Binary], None]:
    """The arguments number the bytes of struct mtss_program's last word. None is `enter` itself."""

    def remove(binary: Binary) -> None:
        place = binary.symbols["__mtss_program"] + PROGRAM_BYTES - 4
        distances = bytearray(binary.read(place).to_bytes(4, "little"))
        distances[commit] = 0 if start is None else distances[start]
        binary.write(place, int.from_bytes(distances, "little"))

    return remove


PROTECTIONS = {
    "claims": ("large", _mask_ranges(0xFFFF0000)),
    "saved limits": ("leaf", _mask_ranges(0x0000FFFF)),
    "restart of entering": ("large", _close_window(None, 1)),
    "restart of leaving": ("large", _close_window(2, 3)),
}
"""Each with a subject that needs it, and the way to take it out."""


@pytest.fixture
def without(built, tmp_path, monkeypatch):
    """Gives a function that makes the lender run with protections removed."""

    def remove(*protections: str) -> Binary:
        weak = replace(built, elf=tmp_path / "weak.elf", flat=tmp_path / "weak.bflt")
        shutil.copyfile(built.elf, weak.elf)
        binary = Binary(weak.elf)
        for protection in protections:
            PROTECTIONS[protection][1](binary)
        binary.save()
        write_flat(weak.elf, weak.flat)

        def build(env, task, *rest, **options):
            return weak if task.name == LENDER.name else build_task(env, task, *rest, **options)

        monkeypatch.setattr(runner, "build_task", build)
        return binary

    return remove


@pytest.mark.parametrize(
    ("protection", "how"), [*((name, "switch") for name in PROTECTIONS), ("claims", "signal")]
)
def test_it_fails_without_each_protection(env, without, protection, how):
    binary, subject = without(protection), PROTECTIONS[protection][0]
    result = interrupt(env, binary, how, {subject: instructions(binary, subject)})
    weak = result.task("lender")
    assert weak.reason.startswith("audit:") or "assert_limit_is_right" in weak.stderr


def test_it_is_the_interruptions_that_make_it_fail(env, without):
    """Stopped only in a function that has no check, the weakest lender is unharmed."""
    binary = without(*PROTECTIONS)
    callee = {binary.symbols["subject_small_callee"]}
    assert_ok(interrupt(env, binary, "switch", dict.fromkeys(RUNTIME, callee)))

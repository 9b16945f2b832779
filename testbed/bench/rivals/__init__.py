"""The schemes that MTSS is compared with. docs/rivals.md says what each does.

Nothing here takes part in a run of the product's own schemes.
"""

import signal
import struct
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from elftools.elf.elffile import ELFFile

from testbed.bench.rivals.build import build_rival, require_source
from testbed.bench.rivals.profile import take_profiles
from testbed.build.compile import Program
from testbed.host.environment import Environment
from testbed.machine.guest import CheckRoutines
from testbed.machine.plugin import ProfileEntry
from testbed.machine.run import boot
from testbed.machine.verdict import judge
from testbed.model.abi import OUT_OF_STACK_SIGNAL
from testbed.model.errors import InputError
from testbed.model.request import RunRequest
from testbed.model.results import RunResult

__all__ = ["build_programs", "run"]

_HEAP_PAGE = 4096
_ROUTINES = CheckRoutines(
    (*CheckRoutines.prefixes, "__rival_"), (OUT_OF_STACK_SIGNAL, signal.SIGSYS)
)
"""A rival's check has only signals to stop a task with: see toolchain/rivals/rivals.h."""


def build_programs(env: Environment, request: RunRequest) -> tuple[Program, ...]:
    """Return a program for each task, building only what is not in the cache."""
    scheme, tasks = request.scheme, request.workload.tasks
    if request.audit and scheme.stack_in_heap:
        raise InputError(
            f"the audit knows only the tasks' own stacks, and {scheme.name} runs on the heap;"
            " leave out --audit"
        )
    for task in tasks:
        require_source(task, scheme)
    profiles = take_profiles(env, request) if scheme.rival == "profiled" else [None] * len(tasks)
    return tuple(
        build_rival(env, task, scheme, request.board, profile)
        for task, profile in zip(tasks, profiles, strict=True)
    )


def run(env: Environment, request: RunRequest, programs: tuple[Program, ...]) -> RunResult:
    """Boot and run. The plugin does not know these checks, so its profile is used to count them."""
    in_heap = request.scheme.stack_in_heap
    request = replace(request, profile=request.counted, trace=request.trace and not in_heap)
    outcome = boot(env, request, programs, _ROUTINES)
    result = judge(request, programs, outcome)

    tasks = []
    for slot, (task, program) in enumerate(zip(result.tasks, programs, strict=True)):
        profile = outcome.measurements.profile.get(slot, ())
        task = replace(task, checks=_count(program.elf, "checks", profile))
        if in_heap:
            held = _count(program.elf, "pages", profile) * _HEAP_PAGE
            task = replace(task, peak_stack_bytes=held, main_peak_stack_bytes=held)
        tasks.append(task)
    heap = sum(task.peak_stack_bytes for task in tasks) if in_heap else 0
    return replace(result, tasks=tuple(tasks), group=replace(result.group, peak_heap_bytes=heap))


def _count(elf: Path, kind: str, profile: Iterable[ProfileEntry]) -> int:
    """Return how often the instructions ran that the assembler's macro `count` marked."""
    with elf.open("rb") as stream:
        section = ELFFile(stream).get_section_by_name(f".rival.{kind}")
        marked = {
            place for (place,) in struct.iter_unpack("<I", section.data() if section else b"")
        }
    return sum(entry.executions for entry in profile if entry.offset in marked)

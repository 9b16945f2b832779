"""Turns the raw facts of a run into each task's status and figures."""

import errno
import json
import os
import signal
from collections.abc import Container
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from testbed.build.compile import Program
from testbed.machine.backtrace import Backtrace
from testbed.machine.check_profile import profile_checks
from testbed.machine.image import Image
from testbed.machine.plugin import SlotCounts, Violation
from testbed.machine.session import Outcome
from testbed.machine.written_files import sort_out
from testbed.model.abi import OUT_OF_STACK_SIGNAL
from testbed.model.errors import InputError, MachineryError
from testbed.model.request import RunRequest
from testbed.model.results import GroupStats, RunResult, Status, TaskResult

_SIGNAL_EXIT = 128
# A run has the first of these that one of its tasks has.
_PRECEDENCE: tuple[Status, ...] = ("crashed", "out-of-stack", "failed", "timeout", "ok")
_EVENTS = ("multiplies", "taken_branches", "reads", "writes", "mtss_cycles")


@dataclass(frozen=True)
class _Ending:
    status: Status
    reason: str = ""
    exit_code: int | None = None
    backtrace: Backtrace = field(default_factory=Backtrace)


def judge(
    request: RunRequest, image: Image, outcome: Outcome, stop_signals: Container[int] = ()
) -> RunResult:
    """Return the run's result. Raises if the guest could not start the tasks.

    `stop_signals` mean "out of stack" in programs whose checks do not go through the kernel.
    """
    _check_start(request, outcome)
    tasks = tuple(
        _task_result(request, outcome, slot, program, stop_signals)
        for slot, program in enumerate(image.programs)
    )
    violation, trace = outcome.measurements.violation, outcome.measurements.trace
    shared_files = None
    if outcome.listing is not None:
        written, shared_files = sort_out(request.workload, outcome.listing)
        tasks = tuple(replace(t, written_files=w) for t, w in zip(tasks, written, strict=True))
        if trace and trace.holdings:  # The time that init took over the files is no task's.
            trace = replace(trace, end=max(holding.end for holding in trace.holdings))
    if violation and violation.slot is None:
        raise MachineryError(f"the audit caught the kernel at {violation.address:#x}, in no task")
    group = outcome.report.group_stats
    return RunResult(
        workload=request.workload.name,
        scheme=request.scheme.name,
        board=request.board.name,
        seed=request.seed,
        status=min((task.status for task in tasks), key=_PRECEDENCE.index),
        audit_violations=int(violation is not None) if request.audit else None,
        tasks=tasks,
        group=GroupStats(**{each.name: group[each.name] for each in fields(GroupStats)}),
        trace=_as_json(asdict(trace)) if trace else None,
        shared_files=None if request.repeat else shared_files,
    )


def _as_json(value: dict[str, Any]) -> dict[str, Any]:
    """Return what is left after a trip through JSON, so that a stored result equals a fresh one."""
    return dict(json.loads(json.dumps(value)))


def _check_start(request: RunRequest, outcome: Outcome) -> None:
    failures = [("allocate the stacks", outcome.report.setup_errno)] + [
        (f"start task {task.name!r}", _start_errno(request, outcome, slot))
        for slot, task in enumerate(request.workload.tasks)
    ]
    for action, number in failures:
        if number == errno.ENOMEM:
            raise InputError(
                f"the guest has no memory to {action}; use smaller stacks, programs or files"
            )
        if number:
            raise MachineryError(f"the guest could not {action}: {os.strerror(number)}")


def _start_errno(request: RunRequest, outcome: Outcome, slot: int) -> int:
    """An exec that finds no memory for the program is too far gone to return: it is a SIGSEGV."""
    report = outcome.report.tasks[slot]
    never_ran = (
        request.counted
        and not outcome.measurements.slots.get(slot, SlotCounts()).instructions
        and (slot, signal.SIGSEGV) not in outcome.faults
    )
    return (
        errno.ENOMEM if never_ran and report.wait_status == signal.SIGSEGV else report.start_errno
    )


def _task_result(
    request: RunRequest, outcome: Outcome, slot: int, program: Program, stop_signals: Container[int]
) -> TaskResult:
    task = request.workload.tasks[slot]
    ending = _ending(request, outcome, slot, stop_signals)
    counts = outcome.measurements.slots.get(slot, SlotCounts())
    stats = outcome.report.task_stats[slot]
    stdout, stderr = outcome.outputs[slot]
    return TaskResult(
        name=task.name,
        status=ending.status,
        exit_code=ending.exit_code,
        stdout=stdout.data.decode(errors="backslashreplace"),
        stderr=stderr.data.decode(errors="backslashreplace"),
        cycles=counts.cycles,
        kernel_cycles=counts.kernel_cycles,
        instructions=counts.instructions,
        code_bytes=program.code_bytes,
        stack_bytes=task.stack,
        peak_stack_bytes=counts.peak_stack_bytes,
        main_peak_stack_bytes=counts.main_peak_stack_bytes,
        checks=counts.checks,
        overflows=stats["overflows"],
        peak_pages_borrowed=stats["peak_pages_borrowed"],
        peak_pages_lent=stats["peak_pages_lent"],
        backtrace=ending.backtrace.frames,
        omitted_frames=ending.backtrace.omitted,
        reason=ending.reason,
        output_truncated=stdout.truncated or stderr.truncated,
        completions=outcome.report.tasks[slot].completions,
        borrows=stats["borrows"],
        waits=stats["waits"],
        wait_us=stats["wait_us"],
        events={name: getattr(counts, name) for name in _EVENTS},
        profile=profile_checks(program.elf, outcome.measurements.profile.get(slot, ())),
    )


def _ending(
    request: RunRequest, outcome: Outcome, slot: int, stop_signals: Container[int]
) -> _Ending:
    violation = outcome.measurements.violation
    if violation and violation.slot == slot:
        frames = outcome.violation.frames
        reason = describe_violation(request, violation, frames[0].function if frames else "")
        return _Ending("crashed", reason, backtrace=outcome.violation)
    report = outcome.report.tasks[slot]
    if not report.completions:
        return _Ending("timeout", _why_unfinished(request, outcome))
    if os.WIFEXITED(report.wait_status):
        code = os.WEXITSTATUS(report.wait_status)
        if _succeeded(request, outcome, slot):
            return _Ending("ok", "", code)
        accepted = list(request.workload.tasks[slot].exit_codes)
        rule = "" if accepted == [0] else f", and its exit_codes are {accepted}"
        return _Ending("failed", f"exited with code {code}{rule}", code)

    number = os.WTERMSIG(report.wait_status)
    backtrace = outcome.faults.get((slot, number), Backtrace())
    # A task can send itself the signal, but it cannot raise the kernel's count.
    was_stopped = number == OUT_OF_STACK_SIGNAL and outcome.report.task_stats[slot]["out_of_stack"]
    if was_stopped or number in stop_signals:
        code = _SIGNAL_EXIT + OUT_OF_STACK_SIGNAL
        return _Ending("out-of-stack", "ran out of stack", code, backtrace)
    reason = f"killed by signal {number} ({signal.strsignal(number)})"
    return _Ending("crashed", reason, _SIGNAL_EXIT + number, backtrace)


def _succeeded(request: RunRequest, outcome: Outcome, slot: int) -> bool:
    """Whether a task that has ended exited with one of its `exit_codes`."""
    status = outcome.report.tasks[slot].wait_status
    return (
        os.WIFEXITED(status) and os.WEXITSTATUS(status) in request.workload.tasks[slot].exit_codes
    )


def _why_unfinished(request: RunRequest, outcome: Outcome) -> str:
    if outcome.measurements.violation:
        stopper = "the audit" if request.audit else "another task's fault"
        return f"unfinished when {stopper} stopped the run"
    ended = (slot for slot, report in enumerate(outcome.report.tasks) if report.completions)
    if request.fail_fast and not all(_succeeded(request, outcome, slot) for slot in ended):
        return "unfinished when another task failed"
    return f"unfinished after {request.workload.timeout:g} s of guest time"


def describe_violation(request: RunRequest, violation: Violation, function: str = "") -> str:
    """Say what the plugin saw, naming both tasks, and the `function` that did it if known."""

    def named(slot: int | None) -> str:
        return "no task" if slot is None else f"task {request.workload.tasks[slot].name!r}"

    task, other = named(violation.slot), named(violation.other_slot)
    actor = f"{function} in {task}" if function else task
    access = f"{'wrote' if violation.store else 'read'} {violation.address:#x}"
    place = "outside its own stack" if violation.other_slot is None else f"in the stack of {other}"
    if violation.kind in ("moved-frame", "covered-frame"):
        doubt = f" holds a pointer to a local of {other}, and" * (violation.kind == "covered-frame")
        return (
            f"{actor}{doubt} {access}, where swapping had moved the frames of {other} away;"
            f" give {other} `shared_locals = true`, or set `swap = false`"
        )
    descriptions = {
        "foreign-access": f"{actor} {access}, {place}",
        "stray-stack": f"{actor} {access}, past the end of its stack",
        "kernel": f"the kernel, for {task}, {access}, {place}",
        "exception-frame": (
            f"{actor} leaves no room for the processor's exception frame,"
            f" which would cover {violation.address:#x}, {place}"
        ),
        "double-grant": f"{task} was given {violation.address:#x}, which belongs to {other}",
        "changed-frame": f"{task} found {violation.address:#x} changed after it was swapped out",
        "live-revoke": f"{task} lost {violation.address:#x}, which it was using, to {other}",
    }
    advice = "; if that task shares its locals, give it `shared_locals = true`"
    return f"audit: {descriptions[violation.kind]}{advice if violation.through_pointer else ''}"

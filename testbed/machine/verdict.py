"""Turns the raw facts of a run into each task's status and figures."""

import errno
import json
import os
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any, cast

from testbed.build.compile import Program
from testbed.machine.check_profile import profile_checks
from testbed.machine.guest import Ending
from testbed.machine.plugin import SlotCounts, Violation
from testbed.machine.session import Outcome
from testbed.model.errors import InputError, MachineryError
from testbed.model.request import RunRequest
from testbed.model.results import GroupStats, RunResult, Status, TaskResult
from testbed.model.trace import TraceDocument

# A run has the first of these that one of its tasks has.
_PRECEDENCE: tuple[Status, ...] = ("crashed", "out-of-stack", "failed", "timeout", "ok")
_EVENTS = ("multiplies", "taken_branches", "reads", "writes", "mtss_cycles")


def judge(request: RunRequest, programs: Sequence[Program], outcome: Outcome) -> RunResult:
    """Return the run's result. Raises if the guest could not start the tasks."""
    _check_start(request, outcome)
    tasks = tuple(
        _task_result(request, outcome, slot, program) for slot, program in enumerate(programs)
    )
    violation, trace = outcome.measurements.violation, outcome.measurements.trace
    shared_files = outcome.report.shared_files
    if shared_files is not None and trace and trace.holdings:
        # The time that the guest took to list the files is no task's.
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


def _as_json(value: dict[str, Any]) -> TraceDocument:
    """Return what is left after a trip through JSON, so that a stored result equals a fresh one."""
    return cast(TraceDocument, json.loads(json.dumps(value)))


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
    report = outcome.report.tasks[slot]
    counts = outcome.measurements.slots.get(slot, SlotCounts())
    never_ran = request.counted and not counts.instructions
    return errno.ENOMEM if never_ran and report.maybe_not_loaded else report.start_errno


def _task_result(request: RunRequest, outcome: Outcome, slot: int, program: Program) -> TaskResult:
    task = request.workload.tasks[slot]
    ending = _ending(request, outcome, slot)
    counts = outcome.measurements.slots.get(slot, SlotCounts())
    report = outcome.report.tasks[slot]
    stats = report.stats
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
        completions=report.completions,
        borrows=stats["borrows"],
        waits=stats["waits"],
        wait_us=stats["wait_us"],
        events={name: getattr(counts, name) for name in _EVENTS},
        profile=profile_checks(program.elf, outcome.measurements.profile.get(slot, ())),
        written_files=report.written_files,
    )


def _ending(request: RunRequest, outcome: Outcome, slot: int) -> Ending:
    violation = outcome.measurements.violation
    if violation and violation.slot == slot:
        frames = outcome.violation.frames
        reason = describe_violation(request, violation, frames[0].function if frames else "")
        return Ending("crashed", reason, backtrace=outcome.violation)
    return outcome.report.tasks[slot].ending or Ending("timeout", _why_unfinished(request, outcome))


def _why_unfinished(request: RunRequest, outcome: Outcome) -> str:
    if outcome.measurements.violation:
        stopper = "the audit" if request.audit else "another task's fault"
        return f"unfinished when {stopper} stopped the run"
    endings = [task.ending for task in outcome.report.tasks if task.ending]
    if request.fail_fast and any(ending.status != "ok" for ending in endings):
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

"""`testbed run`."""

from pathlib import Path

import click

from testbed.bench import runner
from testbed.cli import options, progress
from testbed.cli.output import Printer, percent, styled, write_json, write_result
from testbed.host.environment import open_environment
from testbed.model import explain
from testbed.model.boards import Board
from testbed.model.request import RunRequest
from testbed.model.results import RunResult, TaskResult
from testbed.model.schemes import Scheme
from testbed.report.junit import to_junit

_PROFILE_ROWS = 10


@click.command("run")
@options.workload_argument
@options.scheme_option
@options.board_option
@options.seed_option
@options.audit_option
@click.option(
    "--trace", is_flag=True, help="Record stack depths and loans in the JSON, for `testbed report`."
)
@click.option("--profile", is_flag=True, help="Show which checks ran most, and from where.")
@options.json_option
@click.option("--junit", type=options.ResultFile(), help="Write the result as JUnit XML.")
def command(
    *,
    choice: options.WorkloadChoice,
    scheme: Scheme,
    board: Board,
    seed: int,
    audit: bool,
    trace: bool,
    profile: bool,
    json_file: Path | None,
    junit: Path | None,
) -> None:
    """Build, boot and run a workload once."""
    if trace and json_file is None:
        raise click.UsageError("--trace records into the JSON: add --json FILE")
    out = Printer(json_file, junit)
    request = RunRequest(
        choice.load(), scheme, board, seed=seed, audit=audit, trace=trace, profile=profile
    )
    with open_environment() as env, progress.busy(f"running {request.workload.name}"):
        result = runner.run(env, request)
    write_json(json_file, result.to_json())
    if junit:
        write_result(junit, to_junit(result))
    _show(out, result)
    if not result.ok:
        if scheme.debuggable:
            out.heading("Replay this run in gdb:")
            out.line(f"  {choice.command_line('debug', *_replay_options(result))}")
        raise SystemExit(1)


def _replay_options(result: RunResult) -> list[str]:
    culprits = [task for task in result.tasks if task.status == result.status]
    words = ["--task", culprits[0].name] if culprits else []
    words += ["--scheme", result.scheme, "--board", result.board, "--seed", str(result.seed)]
    return words if result.audit_violations is None else [*words, "--audit"]


def _show(out: Printer, result: RunResult) -> None:
    for task in result.tasks:
        _show_output(out, task)
    out.line(f"{result.workload}: {result.scheme} on {result.board}, seed {result.seed}", "bold")
    out.table(
        ["task", "status", "cycles", "stack", "peak", "overflows", "pages borrowed", "pages lent"],
        (
            [
                task.name,
                styled(task.status, "green" if task.status == "ok" else "red"),
                task.cycles,
                task.stack_bytes,
                task.peak_stack_bytes,
                task.overflows,
                task.peak_pages_borrowed,
                task.peak_pages_lent,
            ]
            for task in result.tasks
        ),
        left=2,
    )
    if result.group.swap_spells:
        copied = f"{result.group.swapped_bytes:,} bytes"
        out.line(f"Lending found no room, so the kernel swapped frames; it copied {copied}.")
    if spilled := result.group.peak_spilled_bytes:
        out.line(
            f"A frame fit the stacks' free bytes but no unbroken stretch of them, so {spilled:,}"
            " bytes of the heap stood in."
        )
    if result.audit_violations is not None:
        out.line(f"Audit violations: {result.audit_violations}")
    for task in result.tasks:
        if task.profile:
            _show_profile(out, task)
        if task.status != "ok":
            _show_failure(out, task)


def _show_profile(out: Printer, task: TaskResult) -> None:
    out.heading(f"{task.name}: the costliest checks")
    out.table(
        ["function", "called most from", "need", "checks", "share of cycles", "slow paths"],
        (
            [
                row.function,
                max(row.call_sites, key=row.call_sites.__getitem__, default="a pointer"),
                row.need_bytes,
                row.checks,
                percent(100 * row.cycles / task.cycles),
                row.slow_paths,
            ]
            for row in task.profile[:_PROFILE_ROWS]
        ),
        left=2,
    )


def _show_output(out: Printer, task: TaskResult) -> None:
    """Print a task's output behind a margin, so that it cannot pass for a line of ours."""
    for title, text in (("output", task.stdout), ("errors", task.stderr)):
        if text:
            out.line(f"{task.name} {title}:", "bold")
            out.verbatim(text.replace("\r\n", "\n").removesuffix("\n"), margin="  | ")
    if task.output_truncated:
        out.line(f"{task.name} wrote more than is kept; the rest was dropped.", "yellow")
    if task.stdout or task.stderr:
        out.line()


def _show_failure(out: Printer, task: TaskResult) -> None:
    out.heading(f"{task.name}: {explain.ending(task)}")
    for line in explain.backtrace(task):
        out.line(f"  {line}")

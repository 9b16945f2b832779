"""`testbed stack`. What only a workload needs is imported late: Windows and macOS lack it."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from testbed.analysis.bounds.check import failure_of
from testbed.analysis.bounds.results import MAIN_STACK
from testbed.analysis.firmware import find_firmware, firmware_document
from testbed.cli import options
from testbed.cli.output import Printer, write_json, write_result
from testbed.cli.store_option import store_option
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest.values import stack_size
from testbed.model.schemes import BASELINE, Scheme
from testbed.model.text import from_system, shell_line
from testbed.report.junit import bounds_to_junit

_MOST_OBSTACLES, _MOST_CALLS = 10, 60
_FOR_WORKLOADS = {"scheme": "--scheme", "input_size": "--input", "store": "--store"}


@click.command("stack")
@options.workload_argument
@options.scheme_option_for(BASELINE)
@options.board_option
@click.option("--no-run", is_flag=True, help="Do not run the workload to observe its peaks.")
@click.option(
    "--entry",
    "entries",
    metavar="FUNCTION",
    multiple=True,
    help="In firmware, the function of a task that is not found; repeat for several.",
)
@click.option(
    "--check", is_flag=True, help="Exit with 1 unless each task has a bound that fits its stack."
)
@options.json_option
@click.option(
    "--junit",
    "junit_file",
    type=options.ResultFile(),
    help="Write what --check finds as JUnit XML; - is standard output.",
)
@store_option
def command(
    *,
    choice: options.WorkloadChoice,
    scheme: Scheme,
    board: Board,
    no_run: bool,
    entries: tuple[str, ...],
    check: bool,
    json_file: Path | None,
    junit_file: Path | None,
    store: Path | None,
) -> None:
    """Give static worst-case stack depths and their call chains.

    In place of WORKLOAD, give the ELF file of any Cortex-M firmware, or a manifest that names it
    as `firmware`. That needs no `testbed up`.
    """
    out = Printer(json_file, junit_file)
    if firmware := find_firmware(choice.names):
        _refuse_wrong_options()
        document = firmware_document(firmware, list(map(from_system, entries)))
        _override_sizes(document["tasks"], choice.stacks)
    elif entries:
        raise InputError("--entry is for firmware; a workload's tasks are those of its manifest")
    else:
        document = _workload_document(choice, scheme, board, store, observe=not no_run)
    write_json(json_file, document)
    if junit_file is not None:
        write_result(junit_file, bounds_to_junit(document))
    _show(out, document)
    if check:
        _check(out, document)


def _refuse_wrong_options() -> None:
    context = click.get_current_context()
    for name, option in _FOR_WORKLOADS.items():
        if context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise InputError(f"{option} is for a workload; firmware is read as it was linked")


def _override_sizes(tasks: list[dict[str, Any]], settings: tuple[str, ...]) -> None:
    for setting in settings:
        name, named, size = from_system(setting).rpartition("=")
        chosen = [task for task in tasks if task["name"] == name or not named]
        if not chosen:
            names = ", ".join(task["name"] for task in tasks)
            raise InputError(f"--stack: no task is called {name!r}; try {names}")
        try:
            stack_bytes = stack_size(size)
        except ValueError as error:
            raise InputError(f"--stack: {error}") from None
        for task in chosen:
            task["stack_bytes"] = stack_bytes


def _workload_document(
    choice: options.WorkloadChoice,
    scheme: Scheme,
    board: Board,
    store: Path | None,
    *,
    observe: bool,
) -> dict[str, Any]:
    workload = choice.load()
    from testbed.bench.bounds import bound_task
    from testbed.bench.experiments.depths import depths_document, observe_peaks
    from testbed.cli.measuring import measure
    from testbed.host.environment import open_environment

    with open_environment() as env:
        bounds = [bound_task(env, task, scheme, board) for task in workload.tasks]
    run = None
    if observe:
        run = measure(lambda broker: observe_peaks(broker, workload, scheme, board), 1, store)
    return depths_document(workload, scheme, board, bounds, run)


def _show(out: Printer, document: dict[str, Any]) -> None:
    columns = {"name": "task", "stack_bytes": "stack", "peak_stack_bytes": "observed peak"}
    columns["bound_bytes"] = "static bound"
    if "firmware" in document:
        out.line(f"{document['firmware']}: stack in bytes", "bold")
        del columns["peak_stack_bytes"]
    else:
        out.line(f"{document['workload']} under {document['scheme']}: stack in bytes", "bold")
    tasks = document["tasks"]
    out.table([*columns.values()], ([task[key] for key in columns] for task in tasks))
    for task in tasks:
        if task["obstacles"]:
            _show_obstacles(out, task)
        else:
            _show_chain(out, task)
        if task["status"] not in (None, "ok"):
            out.line(f"The peak is that of a run which ended as {task['status']}.", "yellow")
    if "firmware" in document and any(task["advice"] for task in tasks):
        out.heading("To declare")
        out.line(f'Write a testbed.toml that starts with firmware = "{document["firmware"]}".')
        out.line("Below that, give each task a [[task]] table with its `name` and the lines above.")
    if "firmware" in document and [task["name"] for task in tasks] == [MAIN_STACK]:
        out.line("\nNo task was found. If there are some, name their functions with --entry.")


def _show_chain(out: Printer, task: dict[str, Any]) -> None:
    out.heading(f"{task['name']}: at most {task['bound_bytes']:,} bytes")
    rows, total = [], 0
    for link in task["chain"]:
        total += link["frame_bytes"] * link["times"]
        size = f"{link['frame_bytes']:,}"
        place = f"{link['file']}:{link['line']}" if link["file"] else None
        frames = f"{link['times']:,} x {size}" if link["times"] > 1 else size
        rows.append([link["function"], place, frames, total])
    if (more := len(rows) - 2 * _MOST_CALLS) > 1:
        rows[_MOST_CALLS:-_MOST_CALLS] = [[f"and {more:,} more, which --json lists", "", "", ""]]
    out.table(["function", "at", "frame", "depth"], rows, left=2)
    if reserved := task.get("reserved_bytes", 0):
        out.line(
            "The peak and a task's `stack` leave out the exception frame: it has its own room."
        )
    if (task["peak_stack_bytes"] or 0) + reserved > task["bound_bytes"]:
        out.line("The run went deeper than this: check the task's `calls` and `recursion`.", "red")


def _show_obstacles(out: Printer, task: dict[str, Any]) -> None:
    out.heading(f"{task['name']}: no bound")
    for obstacle in task["obstacles"][:_MOST_OBSTACLES]:
        file, line = obstacle["file"], obstacle["line"]
        place = f"{file}:{line}" if file else f"{obstacle['address']:#x}"
        out.line(f"  {obstacle['function']} ({place}) {obstacle['problem']}")
        out.line(f"    reached through {' > '.join(obstacle['reached_through'])}", "dim")
    if (more := len(task["obstacles"]) - _MOST_OBSTACLES) > 0:
        out.line(f"  and {more} more, which --json lists")
    for line in task["advice"]:
        out.line(f"  in the manifest: {line}")
    if any(obstacle["candidates"] for obstacle in task["obstacles"]):
        out.line("  The targets are only suggestions: one that is missing makes the bound too low.")


def _check(out: Printer, document: dict[str, Any]) -> None:
    failures = [(task, failure) for task in document["tasks"] if (failure := failure_of(task))]
    out.line()
    for task, (kind, message) in failures:
        advice = ""
        if kind == "no-size" and "firmware" in document:
            advice = f"; give it with {shell_line(['--stack', task['name'] + '=SIZE'])}"
        out.line(f"FAILED: {task['name']} {message}{advice}", "red")
    if failures:
        raise SystemExit(1)
    out.line("Each task has a bound that fits its stack.", "green")

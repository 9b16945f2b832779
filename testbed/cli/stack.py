"""`testbed stack`."""

from pathlib import Path
from typing import Any

import click

from testbed.bench.bounds import bound_task
from testbed.bench.experiments.depths import depths_document, observe_peaks
from testbed.cli import options
from testbed.cli.measuring import measure, store_option
from testbed.cli.output import Printer, write_json
from testbed.host.environment import open_environment
from testbed.model.boards import Board
from testbed.model.schemes import BASELINE, Scheme

_MOST_OBSTACLES = 10


@click.command("stack")
@options.workload_argument
@options.scheme_option_for(BASELINE)
@options.board_option
@click.option("--no-run", is_flag=True, help="Do not run the workload to observe its peaks.")
@options.json_option
@store_option
def command(
    *,
    choice: options.WorkloadChoice,
    scheme: Scheme,
    board: Board,
    no_run: bool,
    json_file: Path | None,
    store: Path | None,
) -> None:
    """Give static worst-case stack depths and their call chains."""
    out = Printer(json_file)
    workload = choice.load()
    with open_environment() as env:
        bounds = [bound_task(env, task, scheme, board) for task in workload.tasks]
    run = None
    if not no_run:
        run = measure(lambda broker: observe_peaks(broker, workload, scheme, board), 1, store)
    document = depths_document(workload, scheme, board, bounds, run)
    write_json(json_file, document)

    out.line(f"{workload.name} under {scheme.name}: stack in bytes", "bold")
    columns = ("name", "stack_bytes", "peak_stack_bytes", "bound_bytes")
    out.table(
        ["task", "stack", "observed peak", "static bound"],
        ([task[key] for key in columns] for task in document["tasks"]),
    )
    for task in document["tasks"]:
        if task["obstacles"]:
            _show_obstacles(out, task)
        else:
            _show_chain(out, task, board)
        if task["status"] not in (None, "ok"):
            out.line(f"The peak is that of a run which ended as {task['status']}.", "yellow")


def _show_chain(out: Printer, task: dict[str, Any], board: Board) -> None:
    out.heading(f"{task['name']}: at most {task['bound_bytes']:,} bytes")
    rows, total = [], 0
    for link in task["chain"]:
        total += link["frame_bytes"] * link["times"]
        size = f"{link['frame_bytes']:,}"
        place = f"{link['file']}:{link['line']}" if link["file"] else None
        frames = f"{link['times']:,} x {size}" if link["times"] > 1 else size
        rows.append([link["function"], place, frames, total])
    out.table(["function", "at", "frame", "depth"], rows, left=2)
    if board.exception_frame_bytes:
        out.line(
            "The peak and a task's `stack` leave out the exception frame: it has its own room."
        )
    if (task["peak_stack_bytes"] or 0) + board.exception_frame_bytes > task["bound_bytes"]:
        out.line("The run went deeper than this: check the task's `calls` and `recursion`.", "red")


def _show_obstacles(out: Printer, task: dict[str, Any]) -> None:
    out.heading(f"{task['name']}: no bound")
    for obstacle in task["obstacles"][:_MOST_OBSTACLES]:
        place = f" ({obstacle['file']}:{obstacle['line']})" if obstacle["file"] else ""
        out.line(f"  {obstacle['function']}{place} {obstacle['problem']}")
        out.line(f"    reached through {' > '.join(obstacle['reached_through'])}", "dim")
        if obstacle["declare"]:
            out.line(f"    in the manifest: {obstacle['declare']}", "dim")
    if (more := len(task["obstacles"]) - _MOST_OBSTACLES) > 0:
        out.line(f"  and {more} more, which --json lists")

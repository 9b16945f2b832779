"""`testbed size`."""

from pathlib import Path
from typing import Literal

import click

from testbed.bench.experiments.sizing import DEFAULT_SEEDS, size
from testbed.cli import options
from testbed.cli.measuring import measure, store_option
from testbed.cli.output import Cell, Printer, percent, write_json
from testbed.model.boards import Board
from testbed.model.manifest.template import toml_string
from testbed.model.size_results import SizeDocument

_Size = Literal["peak_stack_bytes", "stack_without_mtss", "smallest_with_mtss", "stack_with_mtss"]
_COLUMNS: dict[_Size, str] = {
    "peak_stack_bytes": "observed peak",
    "stack_without_mtss": "without MTSS",
    "smallest_with_mtss": "smallest with MTSS",
    "stack_with_mtss": "recommended",
}


@click.command("size")
@options.workload_argument
@options.board_option
@click.option(
    "--seeds",
    type=click.IntRange(3, 1000),
    metavar="N",
    default=DEFAULT_SEEDS,
    show_default=True,
    help="How many interleavings the sizes with MTSS must pass on.",
)
@options.jobs_option
@options.json_option
@store_option
def command(
    *,
    choice: options.WorkloadChoice,
    board: Board,
    seeds: int,
    jobs: int,
    json_file: Path | None,
    store: Path | None,
) -> None:
    """Find the smallest stacks that work, with and without MTSS."""
    out = Printer(json_file)
    workload = choice.load()
    document = measure(lambda broker: size(broker, workload, board, seeds), jobs, store)
    write_json(json_file, document)
    _show(out, document)


def _show(out: Printer, document: SizeDocument) -> None:
    tasks, saved = document["tasks"], document["saved_bytes"]
    totals = {key: sum(task[key] for task in tasks) for key in _COLUMNS}
    out.line(f"{document['workload']}: stack sizes in bytes", "bold")
    rows: list[list[Cell]] = [[task["name"], *(task[key] for key in _COLUMNS)] for task in tasks]
    rows.append(["total", *totals.values()])
    out.table(["task", *_COLUMNS.values()], rows)
    out.line()
    net = f"net of the {document['added_bytes']:,} that MTSS adds"
    if saved > 0:
        share = percent(100 * saved / totals["stack_without_mtss"], 1)
        out.line(f"RAM saved: {saved:,} bytes ({share}), {net}.")
    else:
        out.line(f"RAM saved: none. The recommended sizes take {-saved:,} bytes more, {net}.")
    out.line(f"Time cost at the recommended sizes: {percent(document['time_percent'])}.")
    out.heading("For the manifest:")
    for task in tasks:
        out.line(f"  stack = {task['stack_with_mtss']:<8} # name = {toml_string(task['name'])}")
    out.line()
    out.line(
        f"Both sizes with MTSS passed on {len(document['seeds'])} seeds; the recommended ones "
        "leave a margin for other interleavings."
    )
    out.line("The answer holds for the inputs tried: another input may need more stack.")
    for task in tasks:
        if not task["output_checked"]:
            out.line(f"The output of {task['name']} varies with the seed, so it was not checked.")

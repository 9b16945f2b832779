"""`testbed bench`."""

from pathlib import Path

import click

from testbed.bench.cluster.place import Place
from testbed.bench.experiments.bench import bench, keep_latest
from testbed.bench.experiments.energy import DEFAULT_COEFFICIENTS, load_coefficients
from testbed.bench.experiments.plan import EXPERIMENTS, RIVALS, Plan
from testbed.cli import options
from testbed.cli.bench_tables import show_bench
from testbed.cli.cluster_options import cluster_options
from testbed.cli.measuring import measure, store_option
from testbed.cli.output import Printer, fail_at_end, write_json
from testbed.host.workloads import load_workloads
from testbed.model.boards import Board
from testbed.model.errors import MachineryError
from testbed.model.manifest import bundled_names
from testbed.model.schemes import DEFAULT, SCHEMES


@click.command("bench")
@click.argument(
    "names", metavar="[WORKLOAD]...", nargs=-1, shell_complete=options.complete_workload
)
@click.option(
    "--scheme",
    "schemes",
    type=click.Choice(list(SCHEMES)),
    multiple=True,
    help="A scheme to measure against the baseline; repeat for several. By default "
    f"{DEFAULT.name}; `--experiment all` then adds the overhead of every rival.",
)
@click.option(
    "--experiment",
    "experiments",
    type=click.Choice([*EXPERIMENTS, "all"]),
    multiple=True,
    default=["overhead"],
    show_default=True,
    help="What to measure; repeat for several.",
)
@options.board_option
@options.input_option
@options.jobs_option
@cluster_options
@options.json_option
@store_option
@click.option(
    "--energy-model",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A TOML file of nanojoules per event, to replace the model's coefficients.",
)
def command(
    *,
    names: tuple[str, ...],
    schemes: tuple[str, ...],
    experiments: tuple[str, ...],
    board: Board,
    input_size: str,
    jobs: int,
    place: Place | None,
    json_file: Path | None,
    store: Path | None,
    energy_model: Path | None,
) -> None:
    """Measure what MTSS costs and saves.

    By default: the overhead of mtss on all bundled workloads. Finished runs are stored, so an
    interrupted bench resumes when it is started again.
    """
    out = Printer(json_file)
    plan = Plan(
        energy=load_coefficients(energy_model) if energy_model else DEFAULT_COEFFICIENTS,
        workloads=load_workloads(names or bundled_names(), large=input_size == "large"),
        schemes=[SCHEMES[name] for name in dict.fromkeys(schemes)] or [DEFAULT],
        rivals=RIVALS if "all" in experiments and not schemes else (),
        experiments=[name for name in EXPERIMENTS if {name, "all"} & {*experiments}],
        board=board,
        input_size=input_size,
    )
    document = measure(lambda broker: bench(broker, plan), jobs, store, place, board)
    write_json(json_file, document)
    try:
        keep_latest(document)
    except OSError as error:
        fail_at_end(error)
    show_bench(out, document)
    if problems := document["problems"]:
        broke = any(problem["machinery"] for problem in problems)
        raise SystemExit(MachineryError.exit_code if broke else 1)

"""`testbed up`."""

import os
from pathlib import Path

import click

from testbed.cli.board_options import boards_option
from testbed.cli.up_progress import UpProgress
from testbed.host import build, runtimes
from testbed.host.base import chosen_runtime
from testbed.host.stages import STAGES, names_for
from testbed.model import paths
from testbed.model.boards import Board
from testbed.model.text import printable

runtime_option = click.option(
    "--runtime",
    type=click.Choice(runtimes.NAMES),
    callback=lambda _ctx, _param, name: name or chosen_runtime(),
    help=f"How to enter the Debian root. By default the last one used, or {runtimes.NAMES[0]}.",
)


@click.command("up")
@runtime_option
@boards_option
@click.option(
    "--only",
    type=click.Choice(list(STAGES)),
    multiple=True,
    help="Build just this stage, and those that it needs. `kernel` and the like are the board's.",
)
@click.option(
    "--export",
    "target",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Then write the build to a file, for another machine.",
)
@click.option(
    "--import",
    "source",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="First take a build from a file that you trust.",
)
def command(
    runtime: str,
    boards: list[Board],
    only: tuple[str, ...],
    target: Path | None,
    source: Path | None,
) -> None:
    """Build the compiler, libc and kernel, where missing or stale."""
    if source and target:
        raise click.UsageError("give either --export or --import")
    if target and not os.access(target.parent, os.W_OK | os.X_OK):
        raise click.UsageError(f"the folder {str(target.parent)!r} is missing or read-only")
    if target:
        from testbed.cli.options import refuse_to_replace_source  # It loads the manifest's modules.

        refuse_to_replace_source(target)
    names = names_for(*boards)
    if only:
        kinds = {stage.kind for stage in STAGES.values()}
        names = [name for name in names if STAGES[name].kind in only]
        names += [name for name in only if name not in kinds]
    if source or target:
        from testbed.host import transfer  # It loads slowly, and a warm `up` is quick.
    with UpProgress() as progress:
        if source:
            transfer.import_build(runtime, source, progress)
        build.up(runtime, names, progress)
        if target:
            transfer.export_build(runtime, names, target, progress)
    click.echo(printable(f"Up to date in {paths.home()} ({runtime})."), err=True)

"""`testbed image`."""

from pathlib import Path

import click

from testbed.cli import options
from testbed.host.environment import open_environment
from testbed.machine.debug.console import SCRIPT, export_image
from testbed.model.boards import Board
from testbed.model.request import RunRequest
from testbed.model.schemes import Scheme
from testbed.model.text import printable, shell_line


@click.command("image")
@options.workload_argument
@options.scheme_option
@options.board_option
@options.seed_option
@click.option(
    "--output",
    "-o",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    required=True,
    help="The folder to write to.",
)
def command(
    *, choice: options.WorkloadChoice, scheme: Scheme, board: Board, seed: int, folder: Path
) -> None:
    """Write a workload's kernel and root file system, for plain QEMU.

    Prints the QEMU command that boots them. The guest runs the tasks, prints their output and
    statuses on its console, and stops.
    """
    request = RunRequest(choice.load(), scheme, board, seed=seed)
    scheme.refuse_rival("this command")
    with open_environment() as env:
        boot = export_image(env, request, folder)
    click.echo(printable(f"Boot the image with {folder / SCRIPT}, or with:"), err=True)
    click.echo(shell_line(boot))

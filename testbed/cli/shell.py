"""`testbed shell`."""

import click

from testbed.cli import options
from testbed.host.environment import open_environment
from testbed.machine.debug.console import open_shell
from testbed.model.boards import Board
from testbed.model.request import RunRequest
from testbed.model.schemes import Scheme


@click.command("shell")
@options.workload_argument
@options.scheme_option
@options.board_option
@options.seed_option
def command(*, choice: options.WorkloadChoice, scheme: Scheme, board: Board, seed: int) -> None:
    """Boot a workload, and open a small shell on the guest's console.

    There, `run` starts the tasks, `help` lists the commands and `exit` leaves.
    """
    request = RunRequest(choice.load(), scheme, board, seed=seed)
    scheme.refuse_rival("this command")
    with open_environment() as env:
        open_shell(env, request)

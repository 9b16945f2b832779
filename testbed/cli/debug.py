"""`testbed debug`."""

from pathlib import Path

import click

from testbed.cli import options
from testbed.cli.output import Printer
from testbed.host.environment import open_environment
from testbed.machine.debug.debugger import debug, serve
from testbed.machine.qemu import LOOPBACK
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.request import RunRequest
from testbed.model.schemes import Scheme
from testbed.model.text import from_system, shell_line


@click.command("debug")
@options.workload_argument
@click.option("--task", metavar="NAME", help="Stop at this task's main; by default the first's.")
@options.scheme_option
@options.board_option
@options.seed_option
@options.audit_option
@click.option("--batch", is_flag=True, help="Run the -ex commands, then leave gdb.")
@click.option("-ex", "commands", metavar="COMMAND", multiple=True, help="A command for gdb.")
@click.option(
    "--listen",
    "port",
    type=click.IntRange(1, 65535),
    metavar="PORT",
    help="Wait on this loopback port for your editor's gdb, and open none.",
)
def command(
    *,
    choice: options.WorkloadChoice,
    task: str | None,
    scheme: Scheme,
    board: Board,
    seed: int,
    audit: bool,
    batch: bool,
    commands: tuple[str, ...],
    port: int | None,
) -> None:
    """Open gdb on a workload, stopped at a task's main.

    The run is the one that `testbed run` makes with the same options. In gdb, try `mtss tasks`,
    `mtss pages`, `mtss break overflow` and `mtss break out-of-stack`.
    """
    if port and (batch or commands):
        raise click.UsageError("--listen opens no gdb, so it takes neither --batch nor -ex")
    request = RunRequest(choice.load(), scheme, board, seed=seed, audit=audit)
    task = task and from_system(task)
    names = [each.name for each in request.workload.tasks]
    if task is not None and task not in names:
        raise InputError(f"--task: no task is called {task!r}; try {', '.join(names)}")
    slot = 0 if task is None else names.index(task)

    def announce(script: Path) -> None:
        out = Printer()
        out.line(f"The guest waits on {LOOPBACK}:{port}. Connect to it, with symbols, by:")
        out.line(f"  {shell_line(['gdb-multiarch', '-x', str(script)])}")

    scheme.refuse_rival("this command")
    with open_environment() as env:
        if port:
            serve(env, request, slot, port, announce)
        elif debug(env, request, slot, commands, batch=batch):
            raise SystemExit(1)

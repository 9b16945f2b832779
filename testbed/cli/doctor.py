"""`testbed doctor`."""

import click

from testbed.cli.board_options import boards_option
from testbed.cli.output import Printer
from testbed.cli.up import runtime_option
from testbed.host.health import examine
from testbed.host.stages import names_for
from testbed.model.boards import Board
from testbed.model.errors import MachineryError


@click.command("doctor")
@runtime_option
@boards_option
def command(runtime: str, boards: list[Board]) -> None:
    """Check the host and the build, and say how to fix each problem."""
    printer = Printer()
    problems = []
    for finding in examine(runtime, names_for(*boards)):
        mark, style = ("ok", "") if finding.ok else ("PROBLEM", "red")
        printer.line(f"{mark:8}{finding.subject}: {finding.text}", style)
        if not finding.ok:
            problems.append(finding.subject)
    if problems:
        raise MachineryError(f"needs attention: {', '.join(problems)}")

"""`--board`. It has a module of its own so that `testbed up` need not load the manifest's."""

import click

from testbed.model.boards import BOARDS, DEFAULT, VARIABLE

board_option = click.option(
    "--board",
    type=click.Choice(list(BOARDS)),
    default=DEFAULT.name,
    envvar=VARIABLE,
    show_default=True,
    show_envvar=True,
    callback=lambda _ctx, _param, name: BOARDS[name],
    help="The machine to run on.",
)
boards_option = click.option(
    "--board",
    "boards",
    type=click.Choice(list(BOARDS)),
    multiple=True,
    default=[DEFAULT.name],
    envvar=VARIABLE,
    show_default=True,
    show_envvar=True,
    callback=lambda _ctx, _param, names: [BOARDS[name] for name in dict.fromkeys(names)],
    help="The machine whose kernel and libraries are wanted; repeat for several.",
)

"""`testbed cc`."""

import os
import sys

import click

from testbed.build.cc import CompilerFailed, run_cc
from testbed.host.environment import open_environment
from testbed.model import boards, schemes
from testbed.model.paths import resources


@click.command("cc", context_settings={"ignore_unknown_options": True, "help_option_names": []})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
@click.pass_context
def command(context: click.Context, arguments: tuple[str, ...]) -> None:
    """Act as the C compiler of an existing build.

    Takes GCC's arguments. A manifest takes the linked program as a task's `binary`.

    \b
      make CC="testbed cc"
      ./configure --host=arm-linux-uclibceabi CC="testbed cc"
      cmake --toolchain "$(testbed cc --print-cmake-toolchain)" -S . -B build

    The program runs under `none` and the MTSS schemes. For another scheme or board, set
    TESTBED_SCHEME or TESTBED_BOARD while building.
    """
    if arguments in ((), ("-h",), ("--help",)):
        click.echo(context.get_help())
        return
    if arguments == ("--print-cmake-toolchain",):
        click.echo(resources() / "toolchain" / "testbed.cmake")
        return
    scheme = schemes.scheme_named(os.environ.get("TESTBED_SCHEME") or schemes.DEFAULT.name)
    scheme.refuse_rival("`testbed cc`")
    board = boards.board_named(os.environ.get(boards.VARIABLE) or boards.DEFAULT.name)
    with open_environment(shared=True) as env:
        try:
            run_cc(env, arguments, scheme, board)
        except CompilerFailed as failure:
            sys.exit(failure.exit_code)

"""The `testbed` command. Each subcommand is the `command` of the module that bears its name."""

import importlib
from typing import Any

import click

from testbed.cli import streams
from testbed.cli.failures import reported
from testbed.model import output_files

COMMANDS = (
    "up",
    "doctor",
    "init",
    "run",
    "bench",
    "worker",
    "size",
    "stack",
    "report",
    "compare",
    "debug",
    "shell",
    "image",
    "cc",
)


def _start_logging(_ctx: click.Context, _param: click.Parameter, wanted: bool) -> None:
    if wanted:
        from testbed.cli.verbose import start_logging  # Only those who ask pay for `logging`.

        start_logging()


_VERBOSE = click.Option(
    ["-v", "--verbose"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_start_logging,
    help="Log each step and each command to standard error.",
)


class _Commands(click.Group):
    """Imports a subcommand only when it is used: `testbed cc` starts once per source file."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        # What follows `cc` is GCC's, which has a -v of its own.
        if cmd_name != "cc" and _VERBOSE not in command.params:
            command.params.append(_VERBOSE)
        return command

    def main(self, *arguments: Any, **options: Any) -> Any:
        streams.prepare()
        with reported():  # For `--help` and `--version`, which print before `invoke`.
            return super().main(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        ctx.call_on_close(output_files.release_all)
        with reported():  # Within `main`, click would handle Ctrl-C and closed pipes its own way.
            return super().invoke(ctx)


@click.group(
    "testbed",
    cls=_Commands,
    params=[_VERBOSE],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="mtss-testbed")
def main() -> None:
    """Build, run, measure and debug tasks that share their stacks (MTSS) on no-MMU ARM Linux.

    Start with `testbed up`, then `testbed bench` or `testbed run task.c`.

    \b
    Exit codes: 0 success, 1 a task or a comparison failed,
    2 wrong usage or input, 3 the testbed's own machinery failed.
    """

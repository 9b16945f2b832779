"""The arguments and options that several commands share."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from testbed.cli import streams
from testbed.cli.board_options import board_option as board_option
from testbed.cli.output import STDOUT
from testbed.host.workloads import load_workload
from testbed.model import output_files
from testbed.model.errors import InputError
from testbed.model.manifest import Workload, bundled_names
from testbed.model.manifest.limits import check_totals
from testbed.model.manifest.load import SOURCE_SUFFIXES
from testbed.model.manifest.values import stack_size
from testbed.model.schemes import DEFAULT, SCHEMES, Scheme
from testbed.model.text import from_system, shell_line

MAX_SEED = 2**31 - 1
_WORKLOAD_HELP = (
    "WORKLOAD is a bundled name, a manifest, a folder with a testbed.toml (such as `.`),"
    " or one or more .c files (a task each)."
)


class OutputFile(click.Path):
    """A file to write later. A wrong path is refused now, before any work is lost on it."""

    def __init__(self) -> None:
        """Accept a file's path, or `-`."""
        super().__init__(dir_okay=False, writable=True, allow_dash=True, path_type=Path)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        """Check that the file's folder can be written."""
        path = Path(os.fsdecode(super().convert(value, param, ctx)))
        if (1 if path == STDOUT else output_files.own_descriptor(path)) in streams.closed:
            raise InputError(f"cannot write to {path}: that standard stream is closed")
        if path != STDOUT and not path.exists():
            folder = Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent
            if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
                self.fail(f"the folder {str(folder)!r} is missing or read-only", param, ctx)
        elif path != STDOUT and path.is_dir():  # The empty name means the current folder.
            self.fail("name a file", param, ctx)
        return path


def refuse_to_replace_source(path: Path) -> None:
    """Refuse an output that is, or links to, a source file or a manifest."""
    suffixes = {name.suffix.lower() for name in (path, Path(os.path.realpath(path)))}
    if suffixes & {*SOURCE_SUFFIXES, ".toml"} and path.exists():
        raise click.BadParameter(f"the result would replace {path}; give this option its own file")


class ResultFile(OutputFile):
    """A file for a result. In `run --json a.c b.c`, the first source would be that file."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Path:
        """Refuse to replace a source or a manifest now, and any other input when it is read."""
        path = super().convert(value, param, ctx)
        refuse_to_replace_source(path)
        if path != STDOUT and param:
            output_files.reserve(path, param.opts[0])
        return path


def complete_workload(_ctx: click.Context, _param: object, start: str) -> list[CompletionItem]:
    """Offer the bundled names that fit, or else files."""
    names = [CompletionItem(name) for name in bundled_names() if name.startswith(start)]
    return names or [CompletionItem(start, type="file")]


def scheme_option_for(default: Scheme) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Return `--scheme` for a command that has a default of its own."""
    return click.option(
        "--scheme",
        type=click.Choice(list(SCHEMES)),
        default=default.name,
        show_default=True,
        callback=lambda _ctx, _param, name: SCHEMES[name],
        help="How stacks are checked and shared.",
    )


json_option = click.option(
    "--json", "json_file", type=ResultFile(), help="Write the result as JSON; - is standard output."
)
scheme_option = scheme_option_for(DEFAULT)
seed_option = click.option(
    "--seed",
    type=click.IntRange(0, MAX_SEED),
    metavar="N",
    default=0,
    help="Chooses the interleaving; the same seed gives the same run.",
)
audit_option = click.option(
    "--audit", is_flag=True, help="Stop at the first access to stack that a task does not own."
)
input_option = click.option(
    "--input",
    "input_size",
    type=click.Choice(["small", "large"]),
    default="small",
    help="large runs each task with its large_args.",
)
jobs_option = click.option(
    "--jobs",
    "-j",
    type=click.IntRange(1, 1024),
    metavar="N",
    default=lambda: len(os.sched_getaffinity(0)),
    help="Runs at once; by default one for each core.",
)


@dataclass(frozen=True)
class WorkloadChoice:
    """A workload as the command line names and adjusts it."""

    names: tuple[str, ...]
    input_size: str = "small"
    stacks: tuple[str, ...] = ()

    def load(self) -> Workload:
        """Load the workload, and give its tasks the sizes of `--stack`."""
        workload = load_workload(*self.names, large=self.input_size == "large")
        tasks = {task.name: task for task in workload.tasks}
        for setting in self.stacks:
            name, named, size = from_system(setting).rpartition("=")
            if named and name not in tasks:
                raise InputError(f"--stack: no task is called {name!r}; try {', '.join(tasks)}")
            try:
                stack = stack_size(size)
            except ValueError as error:
                raise InputError(f"--stack: {error}") from None
            for each in [name] if named else list(tasks):
                tasks[each] = replace(tasks[each], stack=stack)
        workload = replace(workload, tasks=tuple(tasks.values()))
        check_totals(workload, "--stack")
        return workload

    def command_line(self, command: str, *options: str) -> str:
        """Return the shell line that gives this same workload to another command."""
        words = ["testbed", command]
        words += [f"./{name}" if name.startswith("-") else name for name in self.names]
        words += ["--input", self.input_size] if self.input_size != "small" else []
        for setting in self.stacks:
            words += ["--stack", setting]
        return shell_line([*words, *options])


def workload_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Add WORKLOAD, `--input` and `--stack`; the command gets them as `choice`."""

    @click.argument(
        "names", metavar="WORKLOAD", nargs=-1, required=True, shell_complete=complete_workload
    )
    @input_option
    @click.option(
        "--stack",
        "stacks",
        metavar="[TASK=]SIZE",
        multiple=True,
        help="Override the stack of one task, or of all.",
    )
    @wraps(command)
    def with_choice(
        names: tuple[str, ...], input_size: str, stacks: tuple[str, ...], **options: object
    ) -> None:
        command(choice=WorkloadChoice(names, input_size, stacks), **options)

    with_choice.__doc__ = f"{inspect.getdoc(command)}\n\n{_WORKLOAD_HELP}"
    return with_choice

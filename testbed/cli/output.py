"""What commands print: tables, lines and JSON. Every string is shown as text, never as markup."""

import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from pathlib import Path
from typing import IO, NoReturn

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from testbed.model.errors import InputError
from testbed.model.output_files import replacing
from testbed.model.text import pieces, printable

STDOUT = Path("-")
_UNLIMITED_WIDTH = 10_000

Cell = str | int | Text | None


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def console(*, stderr: bool = False) -> Console:
    """Return a console that obeys NO_COLOR, and is plain unless it is a terminal."""
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return _Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        force_terminal=terminal,
        width=None if terminal else _UNLIMITED_WIDTH,
    )


def styled(text: str, style: str) -> Text:
    """Return a table cell in a style such as "red"."""
    return Text(_shown(text), style)


def _shown(text: str) -> str:
    """Escape what the locale lacks here, and not in the stream, so that columns line up."""
    encoding = sys.stdout.encoding or "utf-8"
    return printable(text).encode(encoding, "backslashreplace").decode(encoding)


def percent(value: float | None, digits: int = 2) -> str:
    """Format a figure, or a dash where there is none."""
    return "-" if value is None else f"{value:.{digits}f}%"


def _cell(value: Cell) -> Text:
    if isinstance(value, Text):
        return value
    if isinstance(value, int):
        return Text(f"{value:,}")
    return Text("-" if value is None else _shown(value))


class Printer:
    """Prints for people: to standard output, or to standard error when JSON goes there."""

    def __init__(self, *outputs: Path | None) -> None:
        """Take the command's output files, of which one may be `-`."""
        if outputs.count(STDOUT) > 1:
            raise InputError("only one output can be `-`; give the other a file name")
        self._console = console(stderr=STDOUT in outputs)

    def line(self, text: str = "", style: str = "") -> None:
        """Print a line, unbroken so that it can be copied."""
        self._console.print(styled(text, style), soft_wrap=True)

    def verbatim(self, text: str, margin: str = "") -> None:
        """Print any amount of text quickly, with its tabs as they are and `margin` on each line."""
        stream = self._console.file
        stream.write(margin)
        for piece in pieces(text):
            stream.write(printable(piece).replace("\n", f"\n{margin}"))
        stream.write("\n")
        stream.flush()

    def heading(self, text: str) -> None:
        """Start a section."""
        self.line()
        self.line(text, "bold")

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[Cell]], left: int = 1) -> None:
        """Print a table whose first `left` columns are words and whose others are numbers."""
        table = Table(
            box=box.SIMPLE_HEAD if self._console.is_terminal else None,
            show_edge=False,
            pad_edge=False,
            collapse_padding=self._console.is_terminal,
        )
        for index, header in enumerate(headers):
            table.add_column(_cell(header), justify="left" if index < left else "right")
        for row in rows:
            table.add_row(*map(_cell, row))
        # A narrow terminal wraps a long row; squeezing it would cut digits off.
        options = self._console.options.update_width(_UNLIMITED_WIDTH)
        for segments in self._console.render_lines(table, options, pad=False):
            text = Text.assemble(*((part.text, part.style or "") for part in segments))
            text.rstrip()
            self._console.print(text, soft_wrap=True)


def write_file(target: Path, text: str | Iterable[str]) -> None:
    """Write a command's output file, whole or not at all; `-` is standard output."""
    sys.stdout.flush()
    opened: AbstractContextManager[IO[bytes]]
    opened = nullcontext(sys.stdout.buffer) if target == STDOUT else replacing(target)
    with opened as stream:
        for part in [text] if isinstance(text, str) else text:
            stream.writelines(piece.encode() for piece in pieces(part))
        stream.flush()


def write_result(target: Path, text: str | Iterable[str]) -> None:
    """Write a result that the command also prints. If that fails, the command fails at its end."""
    try:
        write_file(target, text)
    except OSError as error:
        fail_at_end(error)


def fail_at_end(error: OSError) -> None:
    """Raise `error` once the command has shown its result and written its other files."""

    def fail() -> NoReturn:
        raise error

    click.get_current_context().call_on_close(fail)


def write_json(target: Path | None, document: object) -> None:
    """Write `document` where `--json` asked for it, if it did."""
    if target is not None:
        encoder = json.JSONEncoder(indent=1, allow_nan=False)
        write_result(target, chain(encoder.iterencode(document), ["\n"]))

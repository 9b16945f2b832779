"""`testbed init`."""

from pathlib import Path

import click

from testbed.cli.options import OutputFile
from testbed.cli.output import STDOUT, Printer, write_file
from testbed.model.errors import InputError
from testbed.model.manifest.load import MANIFEST_NAME
from testbed.model.manifest.template import starter_manifest
from testbed.model.text import shell_line


@click.command("init")
@click.argument("file", type=OutputFile(), default=MANIFEST_NAME)
def command(file: Path) -> None:
    """Write a commented manifest.

    FILE is testbed.toml by default. Each .c file beside it that has a main becomes a task.
    """
    if file != STDOUT and file.exists():
        raise InputError(f"{file} exists; remove it, or name another file")
    folder = file.parent.resolve()
    c_files = sorted(path for path in folder.glob("[!.]*.c") if path.is_file())
    write_file(file, starter_manifest(folder, c_files))
    if file != STDOUT:
        Printer().line(f"Wrote {file}. Edit it, then: {shell_line(['testbed', 'run', str(file)])}")

"""`--store`. It has a module of its own so that `testbed stack` need not load what runs tasks."""

from pathlib import Path

import click

from testbed.bench.store import default_path
from testbed.cli.options import refuse_to_replace_source
from testbed.model.output_files import reserve


def _reserve_store(_ctx: click.Context, _param: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        refuse_to_replace_source(path)  # SQLite takes an empty file for a new database.
    reserve(path or default_path(), "--store")
    return path


store_option = click.option(
    "--store",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_reserve_store,
    help="The results store; by default results.sqlite in the testbed's home.",
)

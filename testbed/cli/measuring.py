"""What `testbed bench` and `testbed size` share: the store, the executor and the progress bar."""

import asyncio
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any, TypeVar

import click

from testbed.cli import progress
from testbed.experiments.executor import local_executor
from testbed.experiments.lab import Lab
from testbed.store import open_store

T = TypeVar("T")

store_option = click.option(
    "--store",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The results store; by default results.sqlite in the testbed's home.",
)


def measure(search: Callable[[Lab], Coroutine[Any, Any, T]], jobs: int, store: Path | None) -> T:
    """Carry out a search on this machine."""
    with open_store(store) as results, local_executor(jobs) as executor, progress.runs() as report:
        return asyncio.run(search(Lab(executor, results, report)))

"""What `testbed bench` and `testbed size` share: the store, the executor and the progress bar."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

import click

from testbed.bench.cluster.place import Place
from testbed.bench.experiments.executor import Executor, local_executor
from testbed.bench.experiments.run_broker import RunBroker
from testbed.bench.store import open_store
from testbed.cli import progress
from testbed.cli.store_option import store_option as store_option
from testbed.model.boards import DEFAULT, Board
from testbed.model.text import printable

T = TypeVar("T")


def _say_waiting(path: Path) -> None:
    message = f"Waiting for the results store {path}, which another program has locked."
    click.echo(printable(message), err=True)


def _executor(jobs: int, place: Place | None, board: Board) -> AbstractContextManager[Executor]:
    if place is None:
        return local_executor(jobs)
    # Dask takes a second to load, which a bench on this machine should not pay.
    from testbed.bench.cluster.runs import cluster_executor

    return cluster_executor(place, board, jobs)


def measure(
    search: Callable[[RunBroker], Coroutine[Any, Any, T]],
    jobs: int,
    store: Path | None,
    place: Place | None = None,
    board: Board = DEFAULT,
) -> T:
    """Carry out a search, on this machine or else on the workers of a place that have the board."""
    with (
        open_store(store, _say_waiting) as results,
        _executor(jobs, place, board) as executor,
        progress.runs() as report,
    ):
        return asyncio.run(search(RunBroker(executor, results, report)))

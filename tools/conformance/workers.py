"""Where batches are tried: in processes on this machine, or on a cluster."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from testbed.bench.cluster.place import Place
from testbed.bench.cluster.slots import end_with_parent
from testbed.host.environment import Environment, open_environment
from testbed.host.identity import package_digest
from testbed.model.boards import Board
from testbed.model.errors import MachineryError
from tools.conformance.cases import Key, Verdict
from tools.conformance.suites import SUITES, try_batch

Submit = Callable[[str, list[Key]], Future[list[Verdict]]]


@cache
def _environment() -> Environment:
    """Return this process's environment, which ends with the process."""
    return open_environment()


@cache
def _own_digest() -> str:
    """This package is no part of the build that a cluster checks."""
    return package_digest(Path(__file__).parent)


def _try_here(board: Board, suite: str, keys: list[Key]) -> list[Verdict]:
    return try_batch(_environment(), board, SUITES[suite], keys)


def _try_there(
    env: Environment, digest: str, board: Board, suite: str, keys: list[Key]
) -> list[Verdict]:
    if digest != _own_digest():
        raise MachineryError("it has another version of the conformance suites")
    return try_batch(env, board, SUITES[suite], keys)


@contextmanager
def open_workers(
    env: Environment, board: Board, jobs: int, place: Place | None
) -> Iterator[Submit]:
    """Give the function that has a batch of a suite tried."""
    if place is not None:
        from testbed.bench.cluster.connect import open_cluster

        with open_cluster(env, board, place) as cluster:
            yield partial(cluster.submit, _try_there, _own_digest(), board)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), end_with_parent)
    try:
        yield lambda suite, keys: pool.submit(_try_here, board, suite, keys)
    except BaseException:
        for child in multiprocessing.active_children():  # A batch can take minutes.
            child.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)

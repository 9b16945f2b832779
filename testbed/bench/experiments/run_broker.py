"""Answers searches' requests, making no run twice."""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from testbed.bench.experiments.executor import Executor
from testbed.bench.experiments.tally import Tally
from testbed.bench.store import Store
from testbed.model.errors import InputError, MachineryError, TestbedError
from testbed.model.request import RunRequest
from testbed.model.results import RunResult

T = TypeVar("T")

RequestRun = Callable[[RunRequest], Awaitable[RunResult]]
"""What a search calls to get a run's result."""


@dataclass(eq=False)
class _SearchProgress:
    expected: int
    answered: set[RunRequest] = field(default_factory=set)


def _compact(result: RunResult) -> RunResult:
    """Keep one copy of an output that a thousand runs have in common."""
    tasks = (
        replace(task, stdout=sys.intern(task.stdout), stderr=sys.intern(task.stderr))
        for task in result.tasks
    )
    return replace(result, tasks=tuple(tasks))


async def _outcome(future: Future[T]) -> T:
    """Make a fault in one build or run the failure of only those searches that need it."""
    try:
        return await asyncio.wrap_future(future)
    except (TestbedError, OSError):
        raise
    except Exception as error:
        raise MachineryError(f"internal error in a build or a run: {error!r}") from error


def _input_versions(request: RunRequest) -> set[tuple[Path, int, int]]:
    states = ((file, file.stat()) for task in request.workload.tasks for file in task.input_files)
    return {(file, state.st_ctime_ns, state.st_size) for file, state in states}


class RunBroker:
    """Gets each run from the store, or else from an executor. Use it within one event loop."""

    def __init__(
        self, executor: Executor, store: Store, report: Callable[[Tally], None] = lambda _: None
    ) -> None:
        """Call `report` whenever a request is answered."""
        self.tools = executor.tools
        self.runs: dict[str, tuple[RunRequest, RunResult]] = {}
        """Every answer so far, by fingerprint."""
        self._executor = executor
        self._store = store
        self._report = report
        self._answers: dict[RunRequest, asyncio.Task[RunResult]] = {}
        self._searches: list[_SearchProgress] = []
        self._computed = 0

    @contextmanager
    def search(self, expected: int) -> Iterator[RequestRun]:
        """Give a search, which expects to need about so many runs, its way to ask for them."""
        progress = _SearchProgress(expected)

        async def request_run(request: RunRequest) -> RunResult:
            if request not in self._answers:
                self._answers[request] = asyncio.create_task(self._answer(request))
            result = await self._answers[request]
            progress.answered.add(request)
            self._report(self._tally())
            return result

        self._searches.append(progress)
        try:
            yield request_run
        finally:
            self._searches.remove(progress)

    def _tally(self) -> Tally:
        remaining = sum(
            max(progress.expected - len(progress.answered), 1) for progress in self._searches
        )
        return Tally(self._computed, len(self.runs) - self._computed, remaining)

    async def _answer(self, request: RunRequest) -> RunResult:
        versions = _input_versions(request)
        key = await _outcome(self._executor.key(request))
        result = await self._store.get_async(key)
        if result is None:
            result = await _outcome(self._executor.run(request))
            # A run on new input must not be stored under the key of the old.
            if changed := versions - _input_versions(request):
                raise InputError(f"{min(changed)[0]} changed while it was in use; start again")
            await self._store.put_async(key, result)
            self._computed += 1
        result = _compact(result)
        self.runs[key] = (request, result)
        return result

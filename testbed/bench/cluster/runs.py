"""The executor that builds here, and has workers make the runs."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial

from testbed.bench import runner
from testbed.bench.cluster import packed_runs
from testbed.bench.cluster.connect import open_cluster
from testbed.bench.cluster.dispatch import Dispatcher
from testbed.bench.cluster.place import Place
from testbed.bench.experiments.executor import Executor
from testbed.bench.experiments.fingerprint import fingerprint, program_digests
from testbed.build.compile import Program
from testbed.host.environment import Environment, open_environment
from testbed.model.boards import Board
from testbed.model.errors import MachineryError
from testbed.model.manifest import Workload
from testbed.model.request import RunRequest
from testbed.model.results import RunResult

MakeRun = Callable[[Environment, packed_runs.PackedRun], RunResult | None]

_BUILDS_KEPT = 1024


def _as_built(request: RunRequest) -> RunRequest:
    """Leave out what searches vary, and no program depends on. A rival's profile may."""
    if request.scheme.rival:
        return request
    tasks = tuple(replace(task, stack=0, lend_page_size=None) for task in request.workload.tasks)
    return RunRequest(Workload(request.workload.name, tasks), request.scheme, request.board)


class _Remote:
    def __init__(
        self, env: Environment, builders: ThreadPoolExecutor, cluster: Dispatcher, make: MakeRun
    ) -> None:
        self._builders, self._cluster, self._make = builders, cluster, make
        # Finding that nothing needs building reads every header, and costs more than all else here.
        self._built = lru_cache(_BUILDS_KEPT)(partial(runner.build_programs, env))
        self.tools = env.identity()

    def key(self, request: RunRequest) -> Future[str]:
        return self._builders.submit(self._key, request)

    def run(self, request: RunRequest) -> Future[RunResult]:
        return self._cluster.start(self._run(request))

    def _programs(self, request: RunRequest) -> tuple[Program, ...]:
        return self._built(_as_built(request))

    def _key(self, request: RunRequest) -> str:
        programs = self._programs(request)
        return fingerprint(request, program_digests(request, programs), self.tools)

    def _pack(self, request: RunRequest) -> packed_runs.PackedRun:
        return packed_runs.pack(request, self._programs(request))

    async def _run(self, request: RunRequest) -> RunResult:
        # Not on the builders' threads, where a run would wait for every other task's build.
        async with self._cluster.turn():
            packed = await asyncio.to_thread(self._pack, request)
            result = await self._cluster.call(self._make, packed)
            if result is None:
                packed = await asyncio.to_thread(packed_runs.with_contents, packed)
                result = await self._cluster.call(self._make, packed)
        if result is None:
            raise MachineryError("a worker lost the files that it had just been sent")
        return result


@contextmanager
def cluster_executor(
    place: Place, board: Board, jobs: int, make: MakeRun = packed_runs.make_run
) -> Iterator[Executor]:
    """Build up to `jobs` tasks at once here. Workers call `make` for each run."""
    with (
        ThreadPoolExecutor(jobs, "build") as builders,
        open_environment() as env,
        open_cluster(env, board, place) as cluster,
    ):
        try:
            yield _Remote(env, builders, cluster, make)
        finally:
            builders.shutdown(wait=False, cancel_futures=True)

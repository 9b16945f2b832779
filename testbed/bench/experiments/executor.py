"""Executors: where runs are made."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Protocol

from testbed.bench import runner
from testbed.bench.experiments.fingerprint import fingerprint, program_digests
from testbed.build.compile import Program
from testbed.host.environment import Environment, open_environment
from testbed.model.request import RunRequest
from testbed.model.results import RunResult


class Executor(Protocol):
    """Makes runs, in any order and as many at once as it can."""

    tools: dict[str, str]
    """The versions and hashes of the tools that it runs with."""

    def key(self, request: RunRequest) -> Future[str]:
        """Build the request's programs, and give its fingerprint."""

    def run(self, request: RunRequest) -> Future[RunResult]:
        """Make the run."""


class _Local:
    """Threads suffice: the work is done in the compiler's and QEMU's processes."""

    def __init__(self, env: Environment, pool: ThreadPoolExecutor) -> None:
        self._env = env
        self._pool = pool
        self._keyed: dict[RunRequest, tuple[Program, ...]] = {}
        """A run boots the very programs that its key names, even if a source has changed since."""
        self.tools = env.identity()

    def key(self, request: RunRequest) -> Future[str]:
        return self._pool.submit(self._key, request)

    def run(self, request: RunRequest) -> Future[RunResult]:
        return self._pool.submit(runner.run, self._env, request, self._keyed.pop(request, None))

    def _key(self, request: RunRequest) -> str:
        programs = self._keyed[request] = runner.build_programs(self._env, request)
        return fingerprint(request, program_digests(request, programs), self.tools)


@contextmanager
def local_executor(jobs: int) -> Iterator[Executor]:
    """Make up to `jobs` runs at once on this machine."""
    # The environment closes first and ends its processes, so the pool never waits for a whole run.
    with ThreadPoolExecutor(jobs, "run") as pool, open_environment() as env:
        try:
            yield _Local(env, pool)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

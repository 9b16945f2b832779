"""A workload under study, with the baseline that each of its runs is checked against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from testbed.bench.experiments.outputs import difference, file_difference, varying_files
from testbed.bench.experiments.run_broker import RequestRun
from testbed.machine.written_files import input_names
from testbed.model import explain
from testbed.model.bench_rows import Row
from testbed.model.boards import Board
from testbed.model.errors import TestbedError
from testbed.model.manifest import Workload, limits
from testbed.model.request import RunRequest
from testbed.model.results import RunResult, TaskResult
from testbed.model.schemes import BASELINE, Scheme

STACK_ALIGNMENT = limits.STACK_ALIGNMENT
SAFETY_PERCENT = 110
_FIRST_AMPLE_STACK = 256 << 10
_OTHER_SEEDS = (1, 2)


class NoFigureError(TestbedError):
    """A run failed or gave a wrong output, so the figure that needed it does not exist."""


def scaled(size: int, percent: int) -> int:
    """Return a percentage of a size, rounded up to a stack's alignment."""
    return -(-size * percent // (100 * STACK_ALIGNMENT)) * STACK_ALIGNMENT


def increase(value: float, base: float) -> float:
    """Return by how many percent `value` exceeds `base`."""
    return 100 * (value - base) / base


def saving(size: float, start: float) -> float:
    """Return by how many percent `size` is below `start`."""
    return 100 * (start - size) / start


def _no_figure(result: RunResult, task: TaskResult | None, what: str) -> NoFigureError:
    stacks = ", ".join(str(each.stack_bytes) for each in result.tasks)
    who = f"task {task.name!r}" if task else "a task"
    message = f"{who} {what} under {result.scheme}, seed {result.seed}, stacks {stacks}"
    if task and task.status == "failed" and result.scheme == BASELINE.name:
        message += "; if that code means success, list it in the task's `exit_codes` in a manifest"
    return NoFigureError(message)


def require_success(result: RunResult) -> RunResult:
    """Return `result` if every task succeeded."""
    for task in sorted(result.tasks, key=lambda task: task.status != result.status):
        if task.status != "ok":
            raise _no_figure(result, task, f"ended as {explain.ending(task)}")
    return result


async def run_with_ample_stacks(
    request_run: RequestRun, workload: Workload, board: Board
) -> tuple[RunRequest, RunResult]:
    """Run the baseline, with stacks that are at least twice what the tasks turn out to use.

    Every experiment varies this request, which allows no memory beside the stacks.
    """
    workload = replace(workload, pool=0, heap_fallback=False, wait_for_pages=0)
    count = len(workload.tasks)
    room = min(board.machine.memory_bytes // 8, limits.stack_room(board, count))
    most = min(limits.MAX_STACK, room // count // STACK_ALIGNMENT * STACK_ALIGNMENT)
    size = _FIRST_AMPLE_STACK
    while True:
        stacks = [min(max(size, task.stack), most) for task in workload.tasks]
        request = RunRequest(
            workload.with_stacks(stacks), BASELINE, board, spills=False, list_files=True
        )
        result = await request_run(request)
        tight = any(2 * t.main_peak_stack_bytes > t.stack_bytes for t in result.tasks)
        if size >= most or not (tight or result.status == "crashed"):
            return request, result
        size *= 8


@dataclass(frozen=True)
class ExperimentSetup:
    """A workload, scheme and settings for an experiment to vary and run, beside their baseline.

    It begins with ample stacks, and with no pool, heap fallback or waiting.
    """

    request_run: RequestRun
    request: RunRequest
    baseline: RunResult
    baseline_request: RunRequest
    unchecked: frozenset[str] = frozenset()
    """Tasks whose output varies even in the baseline, and so cannot be compared with it."""

    @classmethod
    async def observe(cls, request_run: RequestRun, workload: Workload, board: Board) -> Self:
        """Run the baseline with ample stacks. Every task must succeed."""
        request, result = await run_with_ample_stacks(request_run, workload, board)
        return cls(request_run, request, require_success(result), request)

    @property
    def workload(self) -> Workload:
        """The workload, with this setup's settings."""
        return self.request.workload

    @property
    def peaks(self) -> list[int]:
        """Each task's observed peak, without its threads and children, which have own stacks."""
        return [task.main_peak_stack_bytes for task in self.baseline.tasks]

    @property
    def starting_stacks(self) -> list[int]:
        """The stacks that savings are measured from: each peak times the safety factor."""
        return [max(scaled(peak, SAFETY_PERCENT), STACK_ALIGNMENT) for peak in self.peaks]

    def with_scheme(self, scheme: Scheme) -> Self:
        """Return this setup with another scheme."""
        return replace(self, request=replace(self.request, scheme=scheme))

    def with_settings(self, **settings: Any) -> Self:
        """Return this setup with other settings of the workload."""
        workload = replace(self.workload, **settings)
        return replace(self, request=replace(self.request, workload=workload))

    def with_timeout_times(self, factor: int) -> Self:
        """Return this setup with time for runs that take `factor` times as long."""
        return self.with_settings(timeout=min(self.workload.timeout * factor, limits.MAX_SECONDS))

    def row(self) -> Row:
        """Return the keys that each row of results starts with."""
        return {"workload": self.workload.name, "scheme": self.request.scheme.name}

    def time_percent(self, result: RunResult) -> float:
        """Return the time overhead of a run in which each task ran once."""
        return increase(*(sum(task.cycles for task in r.tasks) for r in (result, self.baseline)))

    async def attempt(self, stacks: Sequence[int] | None = None, **options: Any) -> RunResult:
        """Run with these stacks and options of the request, however that ends."""
        workload = self.workload if stacks is None else self.workload.with_stacks(stacks)
        return await self.request_run(replace(self.request, workload=workload, **options))

    async def run(self, stacks: Sequence[int] | None = None, **options: Any) -> RunResult:
        """Like `attempt`, but allow no other ending than the baseline's or running out of stack."""
        result = await self.attempt(stacks, **options)
        if result.status != "out-of-stack":
            require_success(result)
            self._check_tasks(result, repeat=options.get("repeat", self.request.repeat))
            await self._check_shared_files(result)
        return result

    def _check_tasks(self, result: RunResult, *, repeat: bool) -> None:
        for task, seen, expected in zip(
            self.workload.tasks, result.tasks, self.baseline.tasks, strict=True
        ):
            # A task that repeats shares its input files with its later runs, which may edit them.
            what = difference(seen, expected, input_names(task) if repeat else ())
            if what and task.name not in self.unchecked:
                raise _no_figure(result, seen, what)

    async def _check_shared_files(self, result: RunResult) -> None:
        """Tasks talk through /tmp, so a file there may depend on the interleaving in any scheme."""
        files, expected = result.shared_files, self.baseline.shared_files
        if not file_difference(files, expected):
            return
        stacks = [task.stack_bytes for task in self.baseline.tasks]
        others = [
            await self.with_scheme(BASELINE).attempt(stacks, seed=seed) for seed in _OTHER_SEEDS
        ]
        listings = [require_success(run).shared_files or {} for run in (self.baseline, *others)]
        if what := file_difference(files, expected, varying_files(files or {}, listings)):
            raise _no_figure(result, None, what)

    async def probe(self, seed: int) -> RunResult:
        """Make one step of a search, in which tasks repeat and the first failure ends it."""
        patient = self.with_timeout_times(len(self.workload.tasks))
        watched = self.request.swaps and await self._touches_others()
        return await patient.run(seed=seed, repeat=True, fail_fast=True, counted=watched)

    async def _touches_others(self) -> bool:
        """Whether a task uses another's frames. If none does, a search may go unwatched."""
        audited = await self.request_run(replace(self.baseline_request, audit=True))
        return bool(audited.audit_violations)

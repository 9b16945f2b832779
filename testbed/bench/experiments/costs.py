"""What checks cost: with no overflow, by step of rolling, and in the worst case."""

from dataclasses import replace

from testbed.bench.experiments.energy import Coefficients, nanojoules
from testbed.bench.experiments.experiment_setup import (
    ExperimentSetup,
    NoFigureError,
    increase,
    require_success,
)
from testbed.bench.experiments.search import together
from testbed.model.bench_rows import OverheadRow, OverheadTask, RollingRow, WcetRow, WcetTask
from testbed.model.manifest import limits
from testbed.model.results import RunResult, TaskResult
from testbed.model.schemes import Rolling

ROLLING_LIMITS = (32, 64, 128, 256, 512)
_WORST_CASE_SLOWDOWN = 20
_PROFILED_CHECKS = 10


async def _without_overflow(setup: ExperimentSetup, *, profile: bool = False) -> RunResult:
    result = require_success(await setup.run(profile=profile))
    for task in result.tasks:
        if task.overflows and not setup.request.scheme.stack_in_heap:
            raise NoFigureError(
                f"task {task.name!r} overflowed {task.stack_bytes:,} bytes of stack"
            )
    return result


def _task_row(task: TaskResult, base: TaskResult, energy: Coefficients) -> OverheadTask:
    return {
        "name": task.name,
        "baseline_cycles": base.cycles,
        "cycles": task.cycles,
        "time_percent": increase(task.cycles, base.cycles),
        "baseline_code_bytes": base.code_bytes,
        "code_bytes": task.code_bytes,
        "code_percent": increase(task.code_bytes, base.code_bytes),
        "energy_percent": increase(nanojoules(task, energy), nanojoules(base, energy)),
        "checks": task.checks,
        "peak_stack_bytes": task.peak_stack_bytes,
        "overflows": task.overflows,
        "peak_pages_borrowed": task.peak_pages_borrowed,
        "peak_pages_lent": task.peak_pages_lent,
        "profile": [check.to_json() for check in task.profile[:_PROFILED_CHECKS]],
    }


def _code_percent(setup: ExperimentSetup, result: RunResult) -> float:
    return increase(*(sum(t.code_bytes for t in run.tasks) for run in (result, setup.baseline)))


async def overhead(
    setup: ExperimentSetup, energy: Coefficients, *, profile: bool = False
) -> list[OverheadRow]:
    """Measure time, code and modelled energy against the baseline, with ample stacks."""
    result = await _without_overflow(setup, profile=profile)
    pairs = zip(result.tasks, setup.baseline.tasks, strict=True)
    spent = (sum(nanojoules(t, energy) for t in run.tasks) for run in (result, setup.baseline))
    row: OverheadRow = {
        "workload": setup.workload.name,
        "scheme": setup.request.scheme.name,
        "time_percent": setup.time_percent(result),
        "code_percent": _code_percent(setup, result),
        "energy_percent": increase(*spent),
        "tasks": [_task_row(task, base, energy) for task, base in pairs],
    }
    if setup.request.scheme.stack_in_heap:
        row["heap_stack_bytes"] = result.group.peak_heap_bytes
    return [row]


async def rolling(setup: ExperimentSetup) -> list[RollingRow]:
    """Switch on the steps of rolling one after the other, then sweep the limit K."""
    scheme = setup.request.scheme
    if (full := scheme.rolling) is None:
        return []
    full = replace(full, certainty=True, zero_size=True, limited_size=True)
    steps = {
        "unrolled": replace(full, certainty=False, zero_size=False, limited_size=False),
        "certainty": replace(full, zero_size=False, limited_size=False),
        "zero-size": replace(full, limited_size=False),
        "limited-size": full,
    }

    async def measure(series: str, step: str, settings: Rolling) -> RollingRow:
        result = await _without_overflow(setup.with_scheme(replace(scheme, rolling=settings)))
        return {
            **setup.row(),
            "series": series,
            "step": step,
            "limit": settings.limit,
            "time_percent": setup.time_percent(result),
            "code_percent": _code_percent(setup, result),
            "checks": sum(task.checks for task in result.tasks),
        }

    return await together(
        [measure("steps", step, settings) for step, settings in steps.items()]
        + [measure("limit", "limited-size", replace(full, limit=k)) for k in ROLLING_LIMITS]
    )


async def _with_certain_stacks(setup: ExperimentSetup, pool: int) -> tuple[RunResult, int]:
    """Run by the kernel's longest search. It reads the whole pool, which is kept small."""
    while True:
        pool = min(pool, limits.MAX_STACK)
        trial = setup.with_settings(pool=pool).with_timeout_times(_WORST_CASE_SLOWDOWN)
        result = await trial.run(worst_case=True, certain_stacks=True)
        if result.ok or pool == limits.MAX_STACK:
            return require_success(result), pool
        pool *= 2


async def wcet(setup: ExperimentSetup) -> list[WcetRow]:
    """Leave each task the stack that it is certain to use, and take the slowest path beyond it.

    The figure sends every overflow to the kernel. The one beside it lets segments be cached.
    """
    uncached = setup.with_scheme(replace(setup.request.scheme, caches_segments=False))
    (worst, pool), (cached, _) = await together(
        _with_certain_stacks(each, 2 * sum(setup.starting_stacks)) for each in (uncached, setup)
    )
    tasks: list[WcetTask] = [
        {
            "name": task.name,
            "percent": increase(task.cycles, base.cycles),
            "cached_percent": increase(other.cycles, base.cycles),
            "overflows": task.overflows,
            "stack_bytes": task.stack_bytes,
            "peak_stack_bytes": base.main_peak_stack_bytes,
        }
        for task, other, base in zip(worst.tasks, cached.tasks, setup.baseline.tasks, strict=True)
    ]
    row: WcetRow = {
        **setup.row(),
        "percent": setup.time_percent(worst),
        "cached_percent": setup.time_percent(cached),
        "pool_bytes": pool,
        "tasks": tasks,
    }
    return [row]

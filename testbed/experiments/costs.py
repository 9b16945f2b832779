"""What checks cost: with no overflow, by step of rolling, and in the worst case."""

from dataclasses import replace

from testbed.experiments.energy import Coefficients, nanojoules
from testbed.experiments.search import together
from testbed.experiments.subject import NoFigureError, Row, Subject, increase, require_success
from testbed.manifest import limits
from testbed.results import RunResult, TaskResult
from testbed.schemes import Rolling

ROLLING_LIMITS = (32, 64, 128, 256, 512)
_WORST_CASE_SLOWDOWN = 20


async def _without_overflow(subject: Subject) -> RunResult:
    result = require_success(await subject.run())
    for task in result.tasks:
        if task.overflows:
            raise NoFigureError(
                f"task {task.name!r} overflowed {task.stack_bytes:,} bytes of stack"
            )
    return result


def _task_row(task: TaskResult, base: TaskResult, energy: Coefficients) -> Row:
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
    }


def _code_percent(subject: Subject, result: RunResult) -> float:
    return increase(*(sum(t.code_bytes for t in run.tasks) for run in (result, subject.baseline)))


async def overhead(subject: Subject, energy: Coefficients) -> list[Row]:
    """Measure time, code and modelled energy against the baseline, with ample stacks."""
    result = await _without_overflow(subject)
    pairs = zip(result.tasks, subject.baseline.tasks, strict=True)
    spent = (sum(nanojoules(t, energy) for t in run.tasks) for run in (result, subject.baseline))
    row = subject.row(
        time_percent=subject.time_percent(result),
        code_percent=_code_percent(subject, result),
        energy_percent=increase(*spent),
        tasks=[_task_row(task, base, energy) for task, base in pairs],
    )
    return [row]


async def rolling(subject: Subject) -> list[Row]:
    """Switch on the steps of rolling one after the other, then sweep the limit K."""
    scheme = subject.request.scheme
    if (full := scheme.rolling) is None:
        return []
    full = replace(full, certainty=True, zero_size=True, limited_size=True)
    steps = {
        "unrolled": replace(full, certainty=False, zero_size=False, limited_size=False),
        "certainty": replace(full, zero_size=False, limited_size=False),
        "zero-size": replace(full, limited_size=False),
        "limited-size": full,
    }

    async def measure(series: str, step: str, settings: Rolling) -> Row:
        result = await _without_overflow(subject.under(replace(scheme, rolling=settings)))
        return subject.row(
            series=series,
            step=step,
            limit=settings.limit,
            time_percent=subject.time_percent(result),
            code_percent=_code_percent(subject, result),
            checks=sum(task.checks for task in result.tasks),
        )

    return await together(
        [measure("steps", step, settings) for step, settings in steps.items()]
        + [measure("limit", "limited-size", replace(full, limit=k)) for k in ROLLING_LIMITS]
    )


async def wcet(subject: Subject) -> list[Row]:
    """Give no task any stack, and send each overflow through the kernel's longest search."""
    subject = subject.under(replace(subject.request.scheme, caches_runs=False))
    # The search reads the whole pool, so the pool is no larger than it has to be.
    pool = sum(subject.start)
    while True:
        pool = min(2 * pool, limits.MAX_STACK)
        trial = subject.having(pool=pool).slower(_WORST_CASE_SLOWDOWN)
        result = await trial.run([0] * len(subject.peaks), worst_case=True)
        if result.ok or pool == limits.MAX_STACK:
            break
    require_success(result)
    tasks = [
        {"name": t.name, "percent": increase(t.cycles, base.cycles), "overflows": t.overflows}
        for t, base in zip(result.tasks, subject.baseline.tasks, strict=True)
    ]
    return [subject.row(percent=subject.time_percent(result), pool_bytes=pool, tasks=tasks)]

"""How the savings depend on a setting: the page size, the choice of lender, the scheduler."""

from dataclasses import replace
from typing import get_args

from testbed.bench.experiments.costs import wcet
from testbed.bench.experiments.savings import allocator_figures, headline_prs, mso, prs_figures
from testbed.bench.experiments.search import both, together
from testbed.bench.experiments.shrink import SWEEP_ABOVE, shrink_all
from testbed.bench.experiments.subject import Subject
from testbed.model.bench_rows import LenderRow, PageSizeRow, SchedulerRow, SweptPrs
from testbed.model.manifest.model import Lender

PAGE_SIZES = (32, 64, 128, 256, 512, 1024)
SCHEDULES = (
    ("normal", 0),
    ("round-robin", 1),
    ("round-robin", 10),
    ("round-robin", 100),
    ("fifo", 0),
)


async def page_size(subject: Subject) -> list[PageSizeRow]:
    """Measure MSO and the worst case at each page size."""
    tasks = tuple(replace(task, lend_page_size=None) for task in subject.workload.tasks)

    async def measure(size: int) -> PageSizeRow:
        paged = subject.having(page_size=size, tasks=tasks)
        (saved,), (worst,) = await both(mso(paged, SWEEP_ABOVE), wcet(paged))
        return {
            **subject.row(),
            "page_size": size,
            "mso_percent": saved["percent"],
            "mso_net_percent": saved["net_percent"],
            "wcet_percent": worst["percent"],
            "wcet_cached_percent": worst["cached_percent"],
            "tasks": saved["tasks"],
        }

    return await together(map(measure, PAGE_SIZES))


async def _prs_with(subject: Subject, **settings: object) -> SweptPrs:
    found = await headline_prs(subject)
    varied = subject.having(**settings)
    if varied.workload != subject.workload:
        found = await shrink_all(varied, SWEEP_ABOVE, near=found.step)
    return {**prs_figures(subject, found), **allocator_figures(found)}


async def lender(subject: Subject) -> list[LenderRow]:
    """Measure PRS with each way to choose a lender."""

    async def measure(policy: Lender) -> LenderRow:
        return {**subject.row(), "lender": policy, **await _prs_with(subject, lender=policy)}

    return await together(map(measure, get_args(Lender)))


async def scheduler(subject: Subject) -> list[SchedulerRow]:
    """Measure PRS under each scheduling policy and time slice."""

    async def measure(policy: str, ms: int) -> SchedulerRow:
        figures = await _prs_with(subject, scheduler=policy, time_slice=ms)
        return {**subject.row(), "scheduler": policy, "time_slice": ms, **figures}

    return await together(measure(policy, ms) for policy, ms in SCHEDULES)

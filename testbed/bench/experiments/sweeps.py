"""How the savings depend on a setting: the page size, the choice of lender, the scheduler."""

from dataclasses import replace
from typing import get_args

from testbed.bench.experiments.costs import wcet
from testbed.bench.experiments.experiment_setup import ExperimentSetup
from testbed.bench.experiments.savings import allocator_figures, headline_prs, mso, prs_figures
from testbed.bench.experiments.search import both, together
from testbed.bench.experiments.shrink import SWEEP_ABOVE, shrink_all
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


async def page_size(setup: ExperimentSetup) -> list[PageSizeRow]:
    """Measure MSO and the worst case at each page size."""
    tasks = tuple(replace(task, lend_page_size=None) for task in setup.workload.tasks)

    async def measure(size: int) -> PageSizeRow:
        paged = setup.with_settings(page_size=size, tasks=tasks)
        (saved,), (worst,) = await both(mso(paged, SWEEP_ABOVE), wcet(paged))
        return {
            **setup.row(),
            "page_size": size,
            "mso_percent": saved["percent"],
            "mso_net_percent": saved["net_percent"],
            "wcet_percent": worst["percent"],
            "wcet_cached_percent": worst["cached_percent"],
            "tasks": saved["tasks"],
        }

    return await together(map(measure, PAGE_SIZES))


async def _prs_with(setup: ExperimentSetup, **settings: object) -> SweptPrs:
    found = await headline_prs(setup)
    varied = setup.with_settings(**settings)
    if varied.workload != setup.workload:
        found = await shrink_all(varied, SWEEP_ABOVE, near=found.step)
    return {**prs_figures(setup, found), **allocator_figures(found)}


async def lender(setup: ExperimentSetup) -> list[LenderRow]:
    """Measure PRS with each way to choose a lender."""

    async def measure(policy: Lender) -> LenderRow:
        return {**setup.row(), "lender": policy, **await _prs_with(setup, lender=policy)}

    return await together(map(measure, get_args(Lender)))


async def scheduler(setup: ExperimentSetup) -> list[SchedulerRow]:
    """Measure PRS under each scheduling policy and time slice."""

    async def measure(policy: str, ms: int) -> SchedulerRow:
        figures = await _prs_with(setup, scheduler=policy, time_slice=ms)
        return {**setup.row(), "scheduler": policy, "time_slice": ms, **figures}

    return await together(measure(policy, ms) for policy, ms in SCHEDULES)

"""The rows of each experiment's table. docs/results-format.md explains the keys.

Format 1 grows by added keys. So a key that stored results may lack is `NotRequired`, even if every
bench writes it today.
"""

from typing import NotRequired

from typing_extensions import TypedDict


class Row(TypedDict):
    """What every row starts with."""

    workload: str
    scheme: str


class Overheads(TypedDict):
    """Costs over those of the baseline."""

    time_percent: float
    code_percent: float
    energy_percent: float


class SavedPercent(TypedDict):
    """A saving, before and after subtracting the memory that MTSS adds."""

    percent: float
    net_percent: float


class Saving(SavedPercent):
    """How far stacks shrank."""

    start_bytes: int
    smallest_bytes: int
    added_bytes: int


class SavingOfAll(Saving):
    """How far all stacks shrank together, and the size of each."""

    stacks: list[int]


class Waiting(TypedDict):
    """How often and how long all tasks together waited for pages."""

    waits: int
    wait_us: int


class AllocatorFigures(TypedDict):
    """What the page allocator did. The two ratios are None if it allocated nothing."""

    allocations: int
    holes_made: int
    holes_reused: int
    holes_percent: float | None
    mean_pages: float | None
    most_pages: int


class WorstCase(TypedDict):
    """The time overhead when each overflow goes to the kernel, and when segments are cached."""

    percent: float
    cached_percent: NotRequired[float]


class Ceiling(TypedDict):
    """The savings of sharing that wasted no byte."""

    mso_percent: float
    prs_percent: float


class ProfiledCheck(TypedDict):
    """A `CheckProfile`, as JSON."""

    function: str
    need_bytes: int
    checks: int
    cycles: int
    slow_paths: int
    call_sites: dict[str, int]


class ProfiledTask(TypedDict):
    """A task, with those of its checks that were profiled."""

    name: str
    cycles: int
    profile: NotRequired[list[ProfiledCheck]]


class OverheadTask(ProfiledTask, Overheads):
    """One task with an ample stack."""

    baseline_cycles: int
    baseline_code_bytes: int
    code_bytes: int
    checks: int
    peak_stack_bytes: int
    overflows: int
    peak_pages_borrowed: int
    peak_pages_lent: int


class OverheadRow(Row, Overheads):
    """What checks cost when nothing overflows."""

    tasks: list[OverheadTask]
    heap_stack_bytes: NotRequired[int]
    """Only under a scheme that takes its stacks from the heap."""


class RollingRow(Row):
    """What checks cost at one setting of rolling."""

    series: str
    step: str
    limit: int
    time_percent: float
    code_percent: float
    checks: int


class MsoTask(Saving, Waiting):
    """How far one task's stack shrank while the others kept theirs."""

    name: str
    peak_stack_bytes: int


class MsoRow(Row, SavedPercent):
    """The mean over a workload's tasks."""

    tasks: list[MsoTask]


class MsoWaitRow(MsoRow):
    """MSO when a task may wait for pages."""

    wait_for_pages: int
    wait_us: int


class PrsRow(Row, SavingOfAll):
    """How far all stacks shrank by one fraction."""

    time_percent: NotRequired[float | None]
    """None if the timed run ran out of stack."""


class PrsWaitRow(Row, SavingOfAll, Waiting):
    """PRS when a task may wait for pages."""

    wait_for_pages: int


class CeilingRow(Row, Ceiling):
    """The most that a workload leaves to be saved."""

    start_bytes: int
    joint_peak_bytes: int


class WcetTask(WorstCase):
    """One task with only the stack that it is certain to use."""

    name: str
    overflows: int
    stack_bytes: int
    peak_stack_bytes: int


class WcetRow(Row, WorstCase):
    """A workload's worst case."""

    pool_bytes: int
    tasks: list[WcetTask]


class PageSizeRow(Row):
    """MSO and the worst case at one page size."""

    page_size: int
    mso_percent: float
    mso_net_percent: float
    wcet_percent: float
    wcet_cached_percent: NotRequired[float]
    tasks: list[MsoTask]


class HolesRow(Row, AllocatorFigures):
    """The allocator's work at the PRS sizes."""


class SweptPrs(SavingOfAll, AllocatorFigures):
    """PRS at one value of a setting."""


class LenderRow(Row, SweptPrs):
    """PRS under one lender policy."""

    lender: str
    """Not a `Lender`, so that results with a later version's policies open."""


class SchedulerRow(Row, SweptPrs):
    """PRS under one scheduling policy and time slice."""

    scheduler: str
    time_slice: int


class PoolRow(Row, Saving, AllocatorFigures):
    """The memory that a workload needs with its own stacks, or with one pool."""

    layout: str
    time_percent: float | None


Tables = TypedDict(
    "Tables",
    {
        "overhead": list[OverheadRow],
        "rolling": list[RollingRow],
        "mso": list[MsoRow],
        "mso-wait": list[MsoWaitRow],
        "prs": list[PrsRow],
        "prs-wait": list[PrsWaitRow],
        "ceiling": list[CeilingRow],
        "wcet": list[WcetRow],
        "page-size": list[PageSizeRow],
        "holes": list[HolesRow],
        "lender": list[LenderRow],
        "pool": list[PoolRow],
        "scheduler": list[SchedulerRow],
    },
    total=False,
)
"""The tables that were asked for."""

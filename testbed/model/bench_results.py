"""What `testbed bench --json` writes, around the rows of `bench_rows`."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, cast

from typing_extensions import TypedDict

from testbed.model.bench_rows import Ceiling, Overheads, SavedPercent, Tables, WorstCase


class WorstTask(TypedDict):
    """The task with the highest time overhead."""

    workload: str
    name: str
    time_percent: float


class OverheadMeans(Overheads):
    """The mean costs of checks."""

    worst_task: WorstTask


class WaitingMeans(SavedPercent):
    """The mean saving when tasks may wait, and the mean time that they waited."""

    wait_us: float


Summary = TypedDict(
    "Summary",
    {
        "overhead": dict[str, OverheadMeans],
        "mso": dict[str, SavedPercent],
        "prs": dict[str, SavedPercent],
        "prs-wait": dict[str, WaitingMeans],
        "ceiling": dict[str, Ceiling],
        "wcet": dict[str, WorstCase],
    },
    total=False,
)
"""Means, by table and then by scheme."""


class PublishedColumn(TypedDict):
    """One column of a table in the thesis."""

    mean: float
    workloads: dict[str, float]


class PublishedOverheads(TypedDict):
    """The costs that the thesis gives for one scheme."""

    time_percent: PublishedColumn
    code_percent: NotRequired[PublishedColumn]
    energy_percent: NotRequired[PublishedColumn]


class PublishedRolling(TypedDict):
    """Mean time overheads, by step and by limit."""

    steps: dict[str, float]
    limit: dict[str, float]


class PublishedMean(TypedDict):
    """A figure of which the thesis gives only the mean."""

    percent: float


class PublishedHoles(TypedDict):
    """What the thesis says of its allocator."""

    holes_percent_below: float
    mean_pages: float
    most_pages: int


class Published(TypedDict):
    """The thesis's figures."""

    overhead: dict[str, PublishedOverheads]
    stack_bytes: NotRequired[dict[str, dict[str, int]]]
    """By workload and task."""
    stack_kib: dict[str, PublishedColumn]
    rolling: PublishedRolling
    mso: PublishedMean
    prs: PublishedMean
    wcet: PublishedMean
    holes: PublishedHoles


class DemonstrationOutcome(TypedDict):
    """What one scheme did for the task with half a stack."""

    scheme: str
    status: str
    reason: str
    output_matches: bool
    audit_violations: int | None
    overflows: int
    peak_pages_borrowed: int
    peak_pages_lent: dict[str, int]


class Demonstration(TypedDict):
    """One task gets half the stack that it needs."""

    workload: str
    task: str
    peak_stack_bytes: int
    stack_bytes: int
    passed_over: list[str]
    outcomes: list[DemonstrationOutcome]


class Problem(TypedDict):
    """A search that yielded no figure."""

    experiment: str
    workload: str
    scheme: str
    message: str
    machinery: NotRequired[bool]
    """Whether the testbed failed, and not a task."""


class BenchedWorkload(TypedDict):
    """A workload, with its tasks' names."""

    name: str
    tasks: list[str]


class TaskCounts(TypedDict):
    """The keys of a `TaskResult` that reports and comparisons look up."""

    name: str
    status: str
    cycles: int
    code_bytes: int
    peak_stack_bytes: int


class ListedTask(TaskCounts):
    """A task of a `ListedRun`."""

    stack_bytes: int


class RunSettings(TypedDict):
    """The keys that readers look up among a run's settings, which are those of its request."""

    swap: NotRequired[bool]


class ListedRun(TypedDict):
    """One of a bench's runs. It also has every other key of a `RunResult`."""

    workload: str
    scheme: str
    status: str
    tasks: list[ListedTask]
    key: str
    settings: RunSettings


class BenchDocument(TypedDict):
    """The whole file."""

    format: int
    problems: list[Problem]
    tools: dict[str, str]
    """Versions and hashes, by name."""
    board: str
    input: str
    seeds: list[int]
    energy_model: dict[str, float]
    workloads: list[BenchedWorkload]
    scheme_notes: NotRequired[dict[str, str]]
    summary: Summary
    group_summaries: dict[str, Summary]
    published: Published
    experiments: Tables
    demonstration: Demonstration | None
    traced_run: dict[str, object] | None
    """For `RunResult.from_json`."""
    runs: list[ListedRun]


Figures = Mapping[str, Any]
"""A row or a scheme's means, for code that takes the names of tables and figures as data."""


def rows_by_table(tables: Tables) -> Mapping[str, Sequence[Figures]]:
    """Return `tables`, to be looked up by a name that is data."""
    return cast(Mapping[str, Sequence[Figures]], tables)


def means_by_scheme(summary: Summary, table: str) -> Mapping[str, Figures]:
    """Return the means of a table whose name is data."""
    return cast(Mapping[str, Figures], summary.get(table, {}))

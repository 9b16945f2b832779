"""Which searches each experiment needs, on which workloads and under which schemes."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from testbed.bench.experiments import costs, savings, sweeps
from testbed.bench.experiments.demonstration import DETECT, Demonstrated, demonstrate
from testbed.bench.experiments.energy import DEFAULT_COEFFICIENTS, Coefficients
from testbed.bench.experiments.experiment_setup import ExperimentSetup
from testbed.bench.experiments.published import SWEEP_WORKLOAD
from testbed.host.workloads import load_workload
from testbed.model.bench_rows import Row
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest import Workload
from testbed.model.paths import resources
from testbed.model.schemes import BASELINE, DEFAULT, LENDING, SCHEMES, Scheme

EXPERIMENTS = (
    "overhead",
    "rolling",
    "mso",
    "prs",
    "ceiling",
    "wcet",
    "page-size",
    "holes",
    "lender",
    "pool",
    "scheduler",
)
FIELD = "field"
"""The bundled workload of real libraries, which is summarised apart from the thesis's seven."""

RIVALS = tuple(s for s in SCHEMES.values() if s not in (BASELINE, DEFAULT, LENDING, DETECT))
"""The schemes that a bench of all experiments compares, unless it is given others."""

_SEARCH_RUNS = 16
"""About how many runs one search takes. It serves only the estimate of the time remaining."""

Findings = Sequence[Row | Demonstrated]
Search = Callable[[ExperimentSetup], Awaitable[Findings]]


@dataclass(frozen=True)
class Plan:
    """What a bench is asked to measure."""

    workloads: Sequence[Workload]
    schemes: Sequence[Scheme]
    experiments: Sequence[str]
    board: Board
    energy: Coefficients = field(default_factory=lambda: DEFAULT_COEFFICIENTS)
    rivals: Sequence[Scheme] = ()
    """Further schemes, of which only the overhead is measured, if the board runs them."""
    input_size: str = "small"
    """Which of their inputs the workloads were loaded with."""

    def __post_init__(self) -> None:
        for scheme in self.schemes:
            scheme.require_board(self.board)

    def preferring(self, name: str) -> Workload:
        """Return the workload called `name`, or else the first."""
        return next((each for each in self.workloads if each.name == name), self.workloads[0])


@dataclass(frozen=True)
class PlannedSearch:
    """One search, which adds rows to one table."""

    table: str
    workload: Workload
    scheme: Scheme
    search: Search
    expected_runs: int


def searches(plan: Plan) -> list[PlannedSearch]:
    """List a plan's searches. Refuse an experiment that none of its schemes can do."""
    listed: list[PlannedSearch] = []
    for experiment in plan.experiments:
        found = list(_searches_of(plan, experiment))
        if not found:
            raise InputError(
                f"the experiment {experiment} does not apply to "
                f"{', '.join(scheme.name for scheme in plan.schemes)}; add --scheme {DEFAULT.name}"
            )
        listed += found
    return listed


def _searches_of(plan: Plan, experiment: str) -> Iterator[PlannedSearch]:
    checking = [scheme for scheme in plan.schemes if scheme.rolling]
    sharing = [scheme for scheme in plan.schemes if scheme.shares]
    # Swapping would hide what the page allocator does, so its experiments do without.
    lending = list(dict.fromkeys(LENDING if scheme == DEFAULT else scheme for scheme in sharing))
    with_lending = list(dict.fromkeys([*sharing, *lending]))
    detecting = [DETECT] if checking else []
    everywhere, one = plan.workloads, [plan.preferring(SWEEP_WORKLOAD)]
    by_task = _SEARCH_RUNS * len(one[0].tasks)

    def cross(
        table: str,
        search: Search,
        workloads: Sequence[Workload],
        schemes: Sequence[Scheme],
        runs: int,
    ) -> Iterator[PlannedSearch]:
        return (
            PlannedSearch(table, w, scheme, search, runs) for w in workloads for scheme in schemes
        )

    match experiment:
        case "overhead":
            overhead = partial(costs.overhead, energy=plan.energy)
            rivals = (scheme for scheme in plan.rivals if scheme.runs_on(plan.board))
            main, *others = dict.fromkeys([*plan.schemes, *rivals])
            profiled = partial(overhead, profile=main in checking)
            yield from cross(experiment, profiled, everywhere, [main], 2)
            yield from cross(experiment, overhead, everywhere, others, 1)
            yield from cross("demonstration", demonstrate, [plan.preferring(FIELD)], [DEFAULT], 4)
        case "rolling":
            yield from cross(experiment, costs.rolling, everywhere, checking, 9)
        case "mso":
            yield from cross(experiment, savings.mso, everywhere, with_lending, by_task)
            yield from cross(experiment, savings.mso, everywhere, detecting, 12)
            yield from cross("mso-wait", savings.mso_waiting, one, sharing, by_task)
        case "prs":
            schemes = with_lending + detecting
            yield from cross(experiment, savings.prs, everywhere, schemes, _SEARCH_RUNS)
            yield from cross("prs-wait", savings.prs_waiting, everywhere, sharing, _SEARCH_RUNS)
        case "ceiling":
            yield from cross(experiment, savings.ceiling, everywhere, sharing[:1], 4)
        case "wcet":
            yield from cross(experiment, costs.wcet, everywhere, sharing, 2)
        case "page-size":
            runs = by_task * len(sweeps.PAGE_SIZES) * 2 // 3
            yield from cross(experiment, sweeps.page_size, one, lending, runs)
        case "holes":
            yield from cross(experiment, savings.holes, everywhere, lending, 1)
        case "lender":
            yield from cross(experiment, sweeps.lender, everywhere, lending, _SEARCH_RUNS)
        case "pool":
            yield from cross(experiment, savings.pool, everywhere, sharing, 2 * _SEARCH_RUNS)
        case "scheduler":
            blocking = load_workload(resources() / "workloads" / "blocking")
            both = list(dict.fromkeys([*one, blocking]))
            runs = _SEARCH_RUNS * len(sweeps.SCHEDULES)
            yield from cross(experiment, sweeps.scheduler, both, sharing, runs)

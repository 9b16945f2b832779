"""Carries out a plan, and gathers the document that docs/results-format.md describes."""

import asyncio
import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from typing import cast

from testbed.bench.experiments.demonstration import Demonstrated
from testbed.bench.experiments.experiment_setup import ExperimentSetup, NoFigureError
from testbed.bench.experiments.plan import FIELD, Findings, Plan, PlannedSearch, searches
from testbed.bench.experiments.published import PUBLISHED, WORKLOADS
from testbed.bench.experiments.run_broker import RunBroker
from testbed.bench.experiments.shrink import SEEDS
from testbed.bench.experiments.summary import summarise
from testbed.host.identity import with_stages
from testbed.host.stages import names_for
from testbed.machine.qemu import GuestFailure
from testbed.model.bench_results import BenchDocument, ListedRun, Problem
from testbed.model.bench_rows import Row, Tables
from testbed.model.errors import InputError, MachineryError, TestbedError
from testbed.model.paths import latest_bench, write_whole
from testbed.model.request import RunRequest
from testbed.model.results import FORMAT, RunResult


async def _carry_out(
    broker: RunBroker, plan: Plan, planned: PlannedSearch
) -> Findings | TestbedError:
    """Return a search's rows, or why it has none. Other searches go on."""
    with broker.search(planned.expected_runs) as request_run:
        try:
            setup = await ExperimentSetup.observe(request_run, planned.workload, plan.board)
        except (NoFigureError, MachineryError) as problem:
            return problem
        try:
            return await planned.search(setup.with_scheme(planned.scheme))
        except TestbedError as problem:
            return problem


def _refuse_unusable(listed: Sequence[PlannedSearch], outcomes: Sequence[object]) -> None:
    """Raise if the machinery served no search, or if only the baseline can build a workload."""
    if isinstance(outcomes[0], MachineryError) and all(map(_is_breakdown, outcomes)):
        raise outcomes[0]
    for name in dict.fromkeys(planned.workload.name for planned in listed):
        own = [
            o for planned, o in zip(listed, outcomes, strict=True) if planned.workload.name == name
        ]
        if isinstance(own[0], InputError) and all(isinstance(o, InputError) for o in own):
            raise own[0]


def _is_breakdown(outcome: object) -> bool:
    """Whether the testbed failed, and not a task, so that another try may succeed."""
    return isinstance(outcome, MachineryError) and not isinstance(outcome, GuestFailure)


def _problem(planned: PlannedSearch, error: TestbedError) -> Problem:
    return {
        "experiment": planned.table,
        "workload": planned.workload.name,
        "scheme": planned.scheme.name,
        "message": str(error),
        "machinery": _is_breakdown(error),
    }


def _run_entry(key: str, request: RunRequest, result: RunResult) -> ListedRun:
    if request.repeat:  # A step of a search: a thousand copies of the baseline's output.
        tasks = (replace(t, stdout="", stderr="", written_files=None) for t in result.tasks)
        result = replace(result, tasks=tuple(tasks))
    if request.profile:  # The tables hold the part of it that matters.
        result = replace(result, tasks=tuple(replace(t, profile=()) for t in result.tasks))
    settings = {
        **{k: v for k, v in vars(request.workload).items() if k not in ("name", "tasks")},
        "rolling": request.scheme.rolling and asdict(request.scheme.rolling),
        "repeat": request.repeat,
        "worst_case": request.worst_case,
        "counted": request.counted,
    }
    entry = {**replace(result, trace=None).to_json(), "key": key, "settings": settings}
    return cast(ListedRun, entry)


async def bench(broker: RunBroker, plan: Plan) -> BenchDocument:
    """Run every search of the plan at once. The document does not depend on the order of runs."""
    listed = searches(plan)
    outcomes = await asyncio.gather(*(_carry_out(broker, plan, planned) for planned in listed))
    _refuse_unusable(listed, outcomes)
    rows: dict[str, list[Row]] = {}
    problems: list[Problem] = []
    demonstrated = None
    for planned, outcome in zip(listed, outcomes, strict=True):
        if isinstance(outcome, TestbedError):
            problems.append(_problem(planned, outcome))
        elif planned.table == "demonstration":
            demonstrated = next((each for each in outcome if isinstance(each, Demonstrated)), None)
        else:
            rows.setdefault(planned.table, []).extend(cast(Sequence[Row], outcome))
    tables = cast(Tables, rows)  # The plan pairs each table's name with the search for its rows.
    tools = with_stages(broker.tools, names_for(plan.board))
    groups = {"thesis": WORKLOADS, FIELD: (FIELD,)}
    return {
        "format": FORMAT,
        "tools": {"testbed": version("mtss-testbed"), **tools},
        "board": plan.board.name,
        "seeds": list(SEEDS),
        "energy_model": dict(plan.energy),
        "workloads": [{"name": w.name, "tasks": [t.name for t in w.tasks]} for w in plan.workloads],
        "scheme_notes": {
            planned.scheme.name: planned.scheme.note for planned in listed if planned.scheme.note
        },
        "summary": summarise(tables, [workload.name for workload in plan.workloads]),
        "group_summaries": {name: summarise(tables, names) for name, names in groups.items()},
        "published": PUBLISHED,
        "experiments": tables,
        "demonstration": demonstrated.outcomes if demonstrated else None,
        "traced_run": demonstrated.traced_run.to_json() if demonstrated else None,
        "problems": problems,
        "runs": [_run_entry(key, *broker.runs[key]) for key in sorted(broker.runs)],
        "input": plan.input_size,
    }


def keep_latest(document: BenchDocument) -> None:
    """Replace the last bench's document, whole or not at all."""
    write_whole(latest_bench(), json.dumps(document))

"""Reads results files, and compares two of them figure by figure."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, NotRequired

from typing_extensions import TypedDict

from testbed.bench.experiments.added_keys import drop_added_keys
from testbed.bench.experiments.summary import SAVINGS
from testbed.model.bench_results import TaskCounts
from testbed.model.bench_rows import Row
from testbed.model.errors import InputError
from testbed.model.output_files import require_unreserved
from testbed.model.results import FORMAT
from testbed.model.validation import DamagedError, validated

_COSTS = ("overhead", "wcet")
_MOST_DIGITS = 30
_TASK_COUNTS: Final = ("cycles", "code_bytes", "peak_stack_bytes")

Figures = dict[tuple[str, str], float]
"""Values by name and kind: "cost" and "saving" are percentages, and a "count" is absolute."""


class _Percentages(TypedDict, total=False):
    """The figures that are compared, wherever a row or a scheme's means have them."""

    time_percent: float | None
    code_percent: float | None
    energy_percent: float | None
    percent: float | None
    net_percent: float | None
    cached_percent: float | None


class _ComparedRow(Row, _Percentages):
    pass


class _ComparedBench(TypedDict):
    """The part of a `BenchDocument` that is compared. A stored baseline may hold no more."""

    summary: dict[str, dict[str, _Percentages]]
    experiments: NotRequired[dict[str, list[_ComparedRow]]]


class _ComparedRun(TypedDict):
    tasks: list[TaskCounts]


class _Bound(TypedDict):
    name: str
    bound_bytes: int | None


class _ComparedBounds(TypedDict):
    tasks: list[_Bound]


@dataclass(frozen=True)
class Change:
    """One figure of the old file, and what became of it."""

    name: str
    old: float
    new: float | None
    worse_by: float | None
    """Percentage points for a percentage, and percent for a count. None if the figure is gone."""
    is_percentage: bool

    def exceeds(self, limit: float) -> bool:
        """Whether the figure is gone, or is worse by more than `limit`."""
        return self.worse_by is None or self.worse_by > limit


def _integer(digits: str) -> float:
    """Make an integer too long to compute with infinite, which validation refuses by its key."""
    return int(digits) if len(digits) <= _MOST_DIGITS else math.inf


def read_results(path: Path) -> dict[str, Any]:
    """Read what `--json` wrote. `testbed.model.validation` then checks it against its type."""
    require_unreserved(path)
    try:
        document = json.loads(path.read_bytes(), parse_int=_integer)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f"{path} is not a results file; make one with `testbed bench --json`")
    if document["format"] != FORMAT:
        raise InputError(f"{path} has format {document['format']!r}; this testbed reads {FORMAT}")
    drop_added_keys(document)
    return document


def _bench_figures(bench: _ComparedBench) -> Iterator[tuple[str, str, float]]:
    for table in (*_COSTS, *SAVINGS):
        means = bench["summary"].get(table, {})
        rows = [("mean", scheme, figures) for scheme, figures in means.items()]
        for row in bench.get("experiments", {}).get(table, ()):
            rows.append((row["workload"], row["scheme"], row))
        for workload, scheme, figures in rows:
            for key, value in figures.items():
                if key in _Percentages.__annotations__ and isinstance(value, int | float):
                    name = " ".join([table, scheme, workload, *key.split("_")[:-1]])
                    is_cost = table in _COSTS or key == "time_percent"
                    yield name, "cost" if is_cost else "saving", value


def _figures(document: dict[str, Any]) -> Iterator[tuple[str, str, float]]:
    if "summary" in document:
        yield from _bench_figures(validated(_ComparedBench, document))
        return
    tasks = document.get("tasks")
    if isinstance(tasks, list) and any(isinstance(t, dict) and "bound_bytes" in t for t in tasks):
        for bound in validated(_ComparedBounds, document)["tasks"]:
            if bound["bound_bytes"] is not None:
                yield f"{bound['name']} bound_bytes", "count", bound["bound_bytes"]
        return
    for task in validated(_ComparedRun, document)["tasks"]:
        if task["status"] == "ok":
            yield from ((f"{task['name']} {key}", "count", task[key]) for key in _TASK_COUNTS)


def _read_figures(path: Path) -> Figures:
    document = read_results(path)
    try:
        return {(name, kind): value for name, kind, value in _figures(document)}
    except DamagedError as error:
        raise InputError(
            f"{path} is not the result of `testbed bench`, `run` or `stack` ({error})"
        ) from None


def _change(name: str, kind: str, old: float, new: float | None) -> Change:
    if new is None:
        worse_by = None
    elif kind == "count":
        worse_by = 100 * (new - old) / max(old, 1)
    else:
        worse_by = new - old if kind == "cost" else old - new
    return Change(name, old, new, worse_by, is_percentage=kind != "count")


def compare(old: Path, new: Path) -> list[Change]:
    """Return what became of each figure of `old`. Both are benches, runs or static bounds."""
    before, after = _read_figures(old), _read_figures(new)
    if not before or (after and not before.keys() & after.keys()):
        raise InputError(f"{old} and {new} have no figure in common")
    return [_change(*key, value, after.get(key)) for key, value in before.items()]

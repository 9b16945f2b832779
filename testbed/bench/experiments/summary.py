"""The headline figures: means of the experiments' rows, and which of them needed swapping."""

from collections.abc import Callable, Collection, Iterable, Sequence
from statistics import fmean
from typing import TypeVar

from testbed.model.bench_results import BenchDocument, OverheadMeans, Summary, WaitingMeans
from testbed.model.bench_rows import (
    Ceiling,
    CeilingRow,
    MsoRow,
    OverheadRow,
    PrsWaitRow,
    Row,
    SavedPercent,
    Tables,
    WcetRow,
    WorstCase,
)
from testbed.model.schemes import LENDING, SCHEMES

R = TypeVar("R", bound=Row)
Means = TypeVar("Means")

SAVINGS = ("mso", "prs", "prs-wait")
"""The tables of the summary whose figures depend on whether tasks swap."""


def mean_saving(savings: Sequence[SavedPercent]) -> SavedPercent:
    """Average savings, each with the same weight."""
    return {
        "percent": fmean(each["percent"] for each in savings),
        "net_percent": fmean(each["net_percent"] for each in savings),
    }


def _overhead(rows: Sequence[OverheadRow]) -> OverheadMeans:
    tasks = ((row["workload"], task) for row in rows for task in row["tasks"])
    workload, worst = max(tasks, key=lambda pair: pair[1]["time_percent"])
    return {
        "time_percent": fmean(row["time_percent"] for row in rows),
        "code_percent": fmean(row["code_percent"] for row in rows),
        "energy_percent": fmean(row["energy_percent"] for row in rows),
        "worst_task": {
            "workload": workload,
            "name": worst["name"],
            "time_percent": worst["time_percent"],
        },
    }


def _mso(rows: Sequence[MsoRow]) -> SavedPercent:
    return mean_saving([task for row in rows for task in row["tasks"]])


def _prs_waiting(rows: Sequence[PrsWaitRow]) -> WaitingMeans:
    return {**mean_saving(rows), "wait_us": fmean(row["wait_us"] for row in rows)}


def _ceiling(rows: Sequence[CeilingRow]) -> Ceiling:
    return {
        "mso_percent": fmean(row["mso_percent"] for row in rows),
        "prs_percent": fmean(row["prs_percent"] for row in rows),
    }


def _wcet(rows: Sequence[WcetRow]) -> WorstCase:
    return {
        "percent": fmean(row["percent"] for row in rows),
        "cached_percent": fmean(row["cached_percent"] for row in rows),
    }


def summarise(tables: Tables, workloads: Collection[str]) -> Summary:
    """Average over `workloads`, or for MSO over their tasks. If one has no figure, nor has this."""

    def by_scheme(rows: Sequence[R] | None, mean: Callable[[list[R]], Means]) -> dict[str, Means]:
        own: dict[str, list[R]] = {}
        for row in rows or ():
            if row["workload"] in workloads:
                own.setdefault(row["scheme"], []).append(row)
        return {scheme: mean(each) for scheme, each in own.items() if len(each) == len(workloads)}

    summary: Summary = {}
    if overhead := by_scheme(tables.get("overhead"), _overhead):
        summary["overhead"] = overhead
    if mso := by_scheme(tables.get("mso"), _mso):
        summary["mso"] = mso
    if prs := by_scheme(tables.get("prs"), mean_saving):
        summary["prs"] = prs
    if waiting := by_scheme(tables.get("prs-wait"), _prs_waiting):
        summary["prs-wait"] = waiting
    if ceiling := by_scheme(tables.get("ceiling"), _ceiling):
        summary["ceiling"] = ceiling
    if wcet := by_scheme(tables.get("wcet"), _wcet):
        summary["wcet"] = wcet
    return summary


def swapping_schemes(document: BenchDocument) -> set[str]:
    """Return the schemes that were free to swap in this bench. A manifest can forbid it."""
    able = {name for name, scheme in SCHEMES.items() if scheme.shares and scheme.swaps}
    return able & {run["scheme"] for run in document["runs"] if run["settings"].get("swap")}


def lending_first(schemes: Iterable[str]) -> list[str]:
    """Put the thesis's way of sharing, which is lending alone, before the other schemes."""
    return sorted(schemes, key=lambda scheme: scheme != LENDING.name)


def saving_title(title: str, scheme: str, swapping: Collection[str]) -> str:
    """Add to the title of a saving how `scheme` came by it."""
    if scheme in swapping:
        return f"{title}, with swapping"
    return f"{title}, lending alone" if scheme in SCHEMES and SCHEMES[scheme].shares else title

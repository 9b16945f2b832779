"""The headline figures: means of the experiments' rows."""

from collections.abc import Collection, Mapping, Sequence
from statistics import fmean

from testbed.bench.experiments.subject import Row

Summary = dict[str, dict[str, Row]]
"""Figures by table and scheme."""

_SAVED = ("percent", "net_percent")
_FIGURES = {
    "overhead": ("time_percent", "code_percent", "energy_percent"),
    "mso": _SAVED,
    "prs": _SAVED,
    "prs-wait": (*_SAVED, "wait_us"),
    "ceiling": ("mso_percent", "prs_percent"),
    "wcet": ("percent", "cached_percent"),
}


def _means(table: str, rows: Sequence[Row]) -> Row:
    tasks = [(row["workload"], task) for row in rows for task in row.get("tasks", ())]
    units = [task for _, task in tasks] if table == "mso" else rows
    means: Row = {key: fmean(unit[key] for unit in units) for key in _FIGURES[table]}
    if table == "overhead":
        workload, task = max(tasks, key=lambda pair: pair[1]["time_percent"])
        means["worst_task"] = {
            "workload": workload,
            "name": task["name"],
            "time_percent": task["time_percent"],
        }
    return means


def summarise(tables: Mapping[str, Sequence[Row]], workloads: Collection[str]) -> Summary:
    """Average over `workloads`, or for MSO over their tasks. If one has no figure, nor has this."""
    summary: Summary = {}
    for table in _FIGURES:
        rows = [row for row in tables.get(table, ()) if row["workload"] in workloads]
        for scheme in dict.fromkeys(row["scheme"] for row in rows):
            own = [row for row in rows if row["scheme"] == scheme]
            if len(own) == len(workloads):
                summary.setdefault(table, {})[scheme] = _means(table, own)
    return summary

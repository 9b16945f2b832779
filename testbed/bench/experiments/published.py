"""The figures that the thesis publishes, for comparison. None of them was measured here.

B. Middha, "MTSS: Multi Task Stack Sharing for Embedded Systems", University of Maryland, 2006,
chapter 10. Values that it shows only as bars of a chart are left out.
"""

from typing import cast

from testbed.model.bench_results import Published, PublishedColumn, PublishedOverheads
from testbed.model.schemes import SCHEMES, THESIS

WORKLOADS = ("automotive", "security", "telecomm", "network", "olden", "mediabench", "ptrdist")
SWEEP_WORKLOAD = "network"
"""The one workload on which the thesis varies the page size."""


def _column(mean: float, *values: float) -> PublishedColumn:
    return {"mean": mean, "workloads": dict(zip(WORKLOADS, values, strict=True))}


PUBLISHED: Published = {
    # Tables 10.2 to 10.4, under the names of our schemes that imitate them.
    "overhead": {
        "thesis": {
            "time_percent": _column(3.95, 0.13, 0.83, 4.07, 2.20, 6.34, 2.05, 12.04),
            "code_percent": _column(7.33, 6.92, 4.98, 7.42, 8.13, 9.31, 2.55, 7.49),
            "energy_percent": _column(3.76, 0.21, 0.93, 3.33, 2.16, 6.23, 2.12, 11.30),
        },
        "thesis-unrolled": {
            "time_percent": _column(14.91, 2.15, 12.79, 11.44, 8.57, 8.29, 18.36, 42.36),
            "code_percent": _column(27.40, 25.29, 22.07, 27.04, 30.75, 32.18, 25.79, 28.7),
            "energy_percent": _column(17.42, 14.2, 13.66, 12.46, 8.83, 8.74, 19.46, 44.57),
        },
        "thesis-outlined": {
            "time_percent": {"mean": 5.3, "workloads": {}},
            "code_percent": {"mean": 2.4, "workloads": {}},
        },
        "biswas": {"time_percent": _column(5.36, 6.02, 4.16, 1.30, 5.23, 5.66, 2.79, 12.39)},
        "capriccio": {"time_percent": _column(10.69, 7.72, 8.18, 7.38, 14.52, 17.96, 1.77, 17.27)},
    },
    # Table 10.1: the stack that each of the original programs was given.
    "stack_bytes": {
        "automotive": {"basicmath": 1024, "qsort": 65536, "bitcnt": 1024, "susan": 13824},
        "security": {"blowfish": 6144, "pgp": 65536, "rijndael": 1536, "sha": 10240},
        "telecomm": {"adpcm": 768, "fft": 1280, "crc32": 1024, "gsm": 2176},
        "network": {"dijkstra": 1216, "patricia": 1280, "treeadd": 1280, "tsp": 1856},
        "olden": {"perimeter": 1584, "health": 1592, "voronoi": 2076, "bisort": 1614},
        "mediabench": {"histogram": 1180, "edge-detect": 1224, "g721": 1404, "pegwit": 10668},
        "ptrdist": {"anagram": 1444, "ks": 2732, "ft": 1276, "yacr2": 1648},
    },
    "stack_kib": {
        "thesis": _column(32, 87, 90, 6, 7, 8, 16, 8),
        "capriccio": _column(2080, 2135, 2138, 2054, 2054, 2055, 2064, 2056),
    },
    "rolling": {
        "steps": {"unrolled": 14.91, "limited-size": 3.95},
        "limit": {"32": 5.9, "128": 3.95},
    },
    "mso": {"percent": 54.0},
    "prs": {"percent": 15.7},
    "wcet": {"percent": 37.5},
    "holes": {"holes_percent_below": 5.0, "mean_pages": 1.25, "most_pages": 4},
}


def counterpart(scheme: str) -> str:
    """Return the name under which the thesis's figures for `scheme` are listed, if it has any."""
    return (SCHEMES[scheme].published_as if scheme in SCHEMES else "") or scheme


def meets_thesis(scheme: str) -> bool:
    """Whether `scheme` stands beside the thesis's own, for which every experiment has figures."""
    return counterpart(scheme) == THESIS.name


def published_overheads(published: Published, name: str) -> dict[str, PublishedColumn]:
    """Return the overheads that the thesis lists under `name`, by key."""
    columns = cast(dict[str, PublishedColumn], published["overhead"].get(name, {}))
    return {key: columns[key] for key in PublishedOverheads.__annotations__ if key in columns}


def published_figure(
    published: Published, table: str, scheme: str, key: str, workload: str | None = None
) -> float | None:
    """Return the thesis's figure for one workload, or its mean; None if it gives none."""
    if table == "overhead":
        column = published_overheads(published, counterpart(scheme)).get(key)
        if column is None:
            return None
        return column["mean"] if workload is None else column["workloads"].get(workload)
    means = {"mso": published["mso"], "prs": published["prs"], "wcet": published["wcet"]}
    if meets_thesis(scheme) and workload is None and table in means and key == "percent":
        return means[table]["percent"]
    return None

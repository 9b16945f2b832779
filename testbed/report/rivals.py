"""The section that puts every scheme side by side, measured and published."""

from collections.abc import Iterator

from testbed.bench.experiments.published import published_overheads
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.costs import OVERHEADS
from testbed.report.measured import Bench
from testbed.report.model import Chart, Section
from testbed.report.tables import (
    SCHEME,
    WORKLOAD,
    Column,
    Kind,
    Record,
    Table,
    published,
    table,
    text,
)


def _means(bench: Bench) -> list[Record]:
    """Return a row for each scheme, measured or published. Only namesakes share a row."""
    ours, theirs = bench.means("overhead"), bench.published["overhead"]
    notes = bench.document.get("scheme_notes", {})
    rows: dict[str, dict[str, object]] = {
        scheme: {"scheme": scheme, "note": notes.get(scheme), **ours.get(scheme, {})}
        for scheme in (*bench.schemes_of("overhead"), *theirs, *ours)
    }
    for scheme, means in ours.items():
        rows[scheme]["worst"] = means["worst_task"]["time_percent"]
    for scheme in theirs:
        columns = published_overheads(bench.published, scheme)
        rows[scheme] |= {f"thesis_{key}": column["mean"] for key, column in columns.items()}
    return list(rows.values())


def _chart(means: list[Record], key: str) -> Chart:
    def series(name: str, colour: str, column: str) -> Series:
        return Series(name, colour, {row["scheme"]: row.get(column) for row in means})

    both = [
        series("here", drawing.colour(0), key),
        series("as published", drawing.PUBLISHED, f"thesis_{key}"),
    ]
    schemes = [row["scheme"] for row in means if key in row or f"thesis_{key}" in row]
    return charts.bars(f"Mean {OVERHEADS[key].lower()} overhead", schemes, both, Kind.COST)


def _mean_tables(means: list[Record]) -> Iterator[Table]:
    columns = [SCHEME]
    for key, title in OVERHEADS.items():
        here = Column(key, "Here", Kind.COST, title)
        columns += [here, published(f"thesis_{key}", Kind.COST, title, "Published")]
    columns.append(Column("worst", "Worst task's time", Kind.COST))
    yield table("comparators-means", "Means", columns, means)
    if noted := [row for row in means if row["note"]]:
        yield table("comparators-notes", "What each measures", [SCHEME, text("note")], noted)


def _measured(bench: Bench) -> Table:
    schemes = bench.schemes_of("overhead")
    records: dict[str, dict[str, object]] = {name: {"workload": name} for name in bench.categories}
    for series in bench.series("overhead", "time_percent", schemes)[: len(schemes)]:
        for name, value in series.values.items():
            records.setdefault(name, {"workload": name})[f"under {series.name}"] = value
    mean = records.pop(bench.mean_title)
    columns = [WORKLOAD, *(Column(f"under {scheme}", scheme, Kind.COST) for scheme in schemes)]
    return table("comparators", "Time by workload", columns, records.values(), [mean])


def _published(bench: Bench) -> Iterator[Table]:
    times = {name: each["time_percent"] for name, each in bench.published["overhead"].items()}
    records = [
        {
            "workload": name,
            **{scheme: time["workloads"].get(name) for scheme, time in times.items()},
        }
        for name in bench.workloads
        if name in times["thesis"]["workloads"]
    ]
    columns = [WORKLOAD, *(published(scheme, Kind.COST, title=scheme) for scheme in times)]
    if records:
        yield table("comparators-published", "Time by workload, as published", columns, records)


def _memory(bench: Bench) -> Iterator[Table]:
    theirs = {name: column["workloads"] for name, column in bench.published["stack_kib"].items()}
    records = [
        {
            **row,
            "peaks": sum(t["peak_stack_bytes"] for t in bench.baseline_tasks(row["workload"]))
            / 1024,
            "chunks": row["heap_stack_bytes"] / 1024,
            "thesis": theirs.get(row["scheme"], {}).get(row["workload"]),
        }
        for row in bench.tables["overhead"]
        if "heap_stack_bytes" in row
    ]
    columns = [
        WORKLOAD,
        SCHEME,
        Column("peaks", "The baseline's peaks", Kind.NUMBER, "KiB"),
        Column("chunks", "Chunks", Kind.NUMBER, "KiB"),
        published("thesis", Kind.COUNT, "KiB", "Published"),
    ]
    note = "The published figures include a chunk of 2 MiB for calls into an unchecked libc."
    if records:
        yield table("comparators-memory", "Stack taken from the heap", columns, records, note=note)


def comparators(bench: Bench) -> Iterator[Section]:
    """Yield the overheads of every scheme that was benched, and of those in the thesis."""
    if not bench.schemes_of("overhead"):
        return
    means = _means(bench)
    yield Section(
        "comparators",
        "Other schemes",
        "Each scheme that was benched, on the same compiler, programs and inputs, beside what the "
        "thesis publishes: its own scheme with and without rolling and with its checks outlined, "
        "that of Biswas et al., and Capriccio.",
        "Tables 10.3 and 10.4",
        [_chart(means, key) for key in ("time_percent", "code_percent")],
        [*_mean_tables(means), _measured(bench), *_published(bench), *_memory(bench)],
    )

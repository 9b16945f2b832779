"""The overheads of several benches side by side, one for each board."""

from collections.abc import Iterator, Sequence

from testbed.model.errors import InputError
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.costs import OVERHEADS
from testbed.report.headlines import main_figures
from testbed.report.measured import Bench
from testbed.report.model import Section
from testbed.report.tables import WORKLOAD, Column, Kind, Table, table, text


def _require_comparable(benches: Sequence[Bench], scheme: str) -> None:
    first, names = benches[0], [bench.board for bench in benches]
    for bench in benches:
        if names.count(bench.board) > 1:
            raise InputError(f"two benches are of the board {bench.board!r}; give one for each")
        if bench.document["input"] != first.document["input"]:
            raise InputError("the benches had different inputs; give each the same --input")
        if set(bench.workloads) != set(first.workloads):
            raise InputError("the benches are of different workloads; give each the same ones")
        if scheme not in bench.schemes_of("overhead"):
            raise InputError(
                f"the bench of {bench.board!r} has no overheads to compare;"
                " run `--experiment overhead` with the same --scheme on each board"
            )


def _means(benches: Sequence[Bench]) -> Table:
    """Return the headline figures that another board has too."""
    records: dict[str, dict[str, object]] = {}
    for bench in benches:
        for figure in main_figures(bench):
            record = records.setdefault(figure.title, {"figure": figure.title})
            record[f"on {bench.board}"] = figure.value
    columns = [Column(f"on {bench.board}", bench.board, Kind.COST) for bench in benches]
    shared = [r for r in records.values() if any(column.key in r for column in columns[1:])]
    return table("boards-means", "Means", [text("figure"), *columns], shared)


def side_by_side(first: Bench, others: Sequence[Bench]) -> Iterator[Section]:
    """Yield the main scheme's overheads on each board, if there are several."""
    if not others:
        return
    benches = [first, *others]
    scheme = next(iter(first.schemes_of("overhead")), "")
    _require_comparable(benches, scheme)
    figures = {
        (key, bench.board): bench.series("overhead", key, [scheme])[0].values
        for key in OVERHEADS
        for bench in benches
    }
    columns = [Column(f"{key} {name}", name, Kind.COST, OVERHEADS[key]) for key, name in figures]
    rows = (
        {"workload": row} | {f"{key} {name}": of.get(row) for (key, name), of in figures.items()}
        for row in first.workloads
    )

    def series(key: str) -> list[Series]:
        names = enumerate(bench.board for bench in benches)
        return [Series(name, drawing.colour(index), figures[key, name]) for index, name in names]

    yield Section(
        "boards",
        "Boards",
        f"The overhead of {scheme} on each board, over that board's own build with no checks. Each "
        f"has its own cycle model. All other sections are of {first.board}.",
        charts=[
            charts.bars(f"{OVERHEADS[key]} overhead", first.categories, series(key), Kind.COST)
            for key in ("time_percent", "code_percent")
        ],
        tables=[_means(benches), table("boards", "By workload", [WORKLOAD, *columns], rows)],
    )

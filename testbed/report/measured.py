"""Look-ups in a bench's document, which may hold any subset of experiments and schemes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from testbed.bench.experiments.published import counterpart, published_figure
from testbed.bench.experiments.summary import SAVINGS, swapping_schemes
from testbed.model.bench_results import (
    BenchDocument,
    Figures,
    ListedTask,
    Published,
    means_by_scheme,
    rows_by_table,
)
from testbed.model.bench_rows import Tables
from testbed.model.schemes import BASELINE, DEFAULT
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.model import Chart
from testbed.report.tables import Kind


def distinct(rows: Iterable[Figures], key: str) -> list[Any]:
    """Return the values of `key`, each once, in the order in which they come."""
    return list(dict.fromkeys(row[key] for row in rows))


def by_task(rows: Iterable[Figures]) -> Iterator[Figures]:
    """Yield a row for each task of each row."""
    for row in rows:
        where = {"workload": row["workload"], "scheme": row["scheme"]}
        yield from ({**where, **task} for task in row["tasks"])


@dataclass(frozen=True)
class Bench:
    """What `testbed bench --json` wrote."""

    document: BenchDocument

    @property
    def board(self) -> str:
        """The board's name."""
        return self.document["board"]

    @property
    def workloads(self) -> list[str]:
        """The workloads' names."""
        return list(dict.fromkeys(each["name"] for each in self.document["workloads"]))

    @property
    def published(self) -> Published:
        """The thesis's values."""
        return self.document["published"]

    @property
    def tables(self) -> Tables:
        """The experiments' rows. `rows` looks them up by a name that is data."""
        return self.document["experiments"]

    @cached_property
    def swapping(self) -> set[str]:
        """The schemes whose savings were measured with swapping."""
        return swapping_schemes(self.document)

    @property
    def like_thesis(self) -> bool:
        """Whether there are means over the thesis's seven workloads."""
        return bool(self.document["group_summaries"].get("thesis"))

    @property
    def averaged(self) -> list[str]:
        """The workloads of `means`: the thesis's seven if all were benched, or else all."""
        if self.like_thesis:
            return list(self.published["stack_kib"]["thesis"]["workloads"])
        return self.workloads

    @property
    def mean_title(self) -> str:
        """What to call a mean, so that no workload is called the same."""
        title = "mean of the seven" if self.like_thesis else "mean"
        while title in self.workloads:
            title += "*"
        return title

    def means(self, table: str) -> dict[str, Figures]:
        """Return the means of a table, by scheme."""
        groups = self.document["group_summaries"]
        summary = groups["thesis"] if self.like_thesis else self.document["summary"]
        return dict(means_by_scheme(summary, table))

    def rows(self, table: str, **wanted: object) -> list[Figures]:
        """Return the rows of a table that have the wanted values."""
        rows = rows_by_table(self.tables).get(table, ())
        return [row for row in rows if wanted.items() <= row.items()]

    def baseline_tasks(self, workload: str) -> list[ListedTask]:
        """Return the tasks of the run that gave the observed peaks, if it succeeded."""
        wanted = {"workload": workload, "scheme": BASELINE.name, "status": "ok"}
        runs = (run["tasks"] for run in self.document["runs"] if wanted.items() <= run.items())
        return max(runs, key=lambda tasks: sum(task["stack_bytes"] for task in tasks), default=[])

    def has(self, table: str, key: str) -> bool:
        """Whether a table holds a figure. The results of an older testbed may not."""
        return any(key in row for row in self.rows(table))

    @property
    def schemes(self) -> list[str]:
        """Every scheme with a figure. The first is the one that the report is mainly about."""
        rows = (row for table in rows_by_table(self.tables).values() for row in table)
        return sorted(distinct(rows, "scheme"), key=lambda scheme: scheme != DEFAULT.name)

    def schemes_of(self, table: str) -> list[str]:
        """Return the schemes that have rows in a table, the main one first."""
        return [scheme for scheme in self.schemes if self.rows(table, scheme=scheme)]

    def colour(self, scheme: str) -> str:
        """Return a scheme's colour, which is the same in every chart."""
        return drawing.colour(self.schemes.index(scheme))

    def thesis(self, table: str, scheme: str, key: str, of: str | None = None) -> float | None:
        """Return the published figure of a workload, or the published mean."""
        if table in SAVINGS and scheme in self.swapping:
            return None  # The thesis has no swapping.
        return published_figure(self.published, table, scheme, key, of)

    def beside_thesis(self, table: str, keys: Sequence[str]) -> tuple[list[Figures], list[Figures]]:
        """Return a table's rows and its means, each with `thesis_KEY` where it is published."""

        def extended(row: Figures, workload: str | None) -> Figures:
            added = {}
            for key in keys:
                if (theirs := self.thesis(table, row["scheme"], key, workload)) is not None:
                    added[f"thesis_{key}"] = theirs
            return {**row, **added}

        means = (
            {**figures, "workload": self.mean_title, "scheme": scheme}
            for scheme, figures in self.means(table).items()
        )
        return (
            [extended(row, row["workload"]) for row in self.rows(table)],
            [extended(row, None) for row in means],
        )

    def series(self, table: str, key: str, schemes: Sequence[str]) -> list[Series]:
        """Return one figure by workload and as a mean: for each scheme, then as published."""
        rows, means = self.beside_thesis(table, [key])
        ours, theirs = [], {}
        for scheme in schemes:
            own = [row for row in rows + means if row["scheme"] == scheme]
            ours.append(
                Series(scheme, self.colour(scheme), {r["workload"]: r.get(key) for r in own})
            )
            values = {row["workload"]: row.get(f"thesis_{key}") for row in own}
            name = f"{counterpart(scheme)}, as published"
            theirs[name] = Series(name, drawing.PUBLISHED, values)
        return [*ours, *list(theirs.values())[:1]]

    @property
    def categories(self) -> list[str]:
        """The workloads that are averaged, their mean, and then the others."""
        others = [name for name in self.workloads if name not in self.averaged]
        return [*self.averaged, self.mean_title, *others]

    def chart(self, title: str, table: str, key: str, kind: Kind, schemes: Sequence[str]) -> Chart:
        """Return one figure as bars by workload."""
        return charts.bars(title, self.categories, self.series(table, key, schemes), kind)

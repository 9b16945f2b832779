"""Writes docs/results.md and docs/results.svg from a bench. The prose is in results.md.j2."""

import re
import shlex
import textwrap
from itertools import compress
from pathlib import Path

import click
import jinja2

from testbed.bench.experiments.plan import EXPERIMENTS, RIVALS
from testbed.cli.failures import reported
from testbed.model.boards import board_named
from testbed.model.manifest import bundled_names
from testbed.model.schemes import DEFAULT, LENDING
from testbed.model.text import printable
from testbed.report import charts, drawing
from testbed.report.bench import bench_report
from testbed.report.charts import Series
from testbed.report.costs import OVERHEADS
from testbed.report.load import load_bench
from testbed.report.measured import Bench
from testbed.report.tables import Kind, Table

HERE = Path(__file__).parent

# The picture: each panel's title and kind of figure, then each bar's name, scheme, table and key.
# A bar with no scheme is of the bench's main one.
_PANELS: tuple[tuple[str, Kind, list[tuple[str, str | None, str, str]]], ...] = (
    (
        "Cost with no overflow",
        Kind.COST,
        [(name, None, "overhead", key) for key, name in OVERHEADS.items()],
    ),
    (
        "Cost in the worst case",
        Kind.COST,
        [("Time", None, "wcet", "percent"), ("Segments cached", None, "wcet", "cached_percent")],
    ),
    (
        "Stack saved",
        Kind.SAVING,
        [
            ("MSO by lending", LENDING.name, "mso", "percent"),
            ("PRS by lending", LENDING.name, "prs", "percent"),
            ("PRS by lending, net", LENDING.name, "prs", "net_percent"),
            ("MSO with swapping", DEFAULT.name, "mso", "percent"),
            ("PRS with swapping", DEFAULT.name, "prs", "percent"),
        ],
    ),
)


def command_of(bench: Bench) -> str:
    """Return the command that measures what a bench holds."""
    words = ["testbed", "bench"]
    if set(bench.workloads) != set(bundled_names()):
        words += bench.workloads
    tried = [(name, row["scheme"]) for name in EXPERIMENTS for row in bench.rows(name)]
    tried += [(each["experiment"], each["scheme"]) for each in bench.document["problems"]]
    experiments = [name for name in EXPERIMENTS if name in dict(tried)]
    schemes = list(dict.fromkeys(scheme for name, scheme in tried if name in experiments[:1]))
    everything = len(experiments) == len(EXPERIMENTS)
    rivals = (scheme.name for scheme in RIVALS if scheme.runs_on(board_named(bench.board)))
    if everything and set(schemes) == {DEFAULT.name, *rivals}:
        schemes = []
    options = {
        "--experiment": ["all"] if everything else experiments,
        "--scheme": schemes,
        "--board": [bench.board],
        "--input": [bench.document["input"]],
    }
    defaults = [["overhead"], ["small"]] + ([] if everything else [[DEFAULT.name]])
    for option, values in options.items():
        if values not in defaults:
            words += [word for value in values for word in (option, value)]
    return shlex.join(words)


def escape(text: str) -> str:
    """Keep text from being read as Markdown, HTML or mathematics."""
    return re.sub(r"[\\`*\[\]<>|$&~]|\b_|_\b", r"\\\g<0>", " ".join(printable(text).split()))


def wrap(text: str) -> str:
    """Return a paragraph in lines as long as those of the other pages."""
    return textwrap.fill(
        " ".join(text.split()), 100, break_long_words=False, break_on_hyphens=False
    )


def markdown(table: Table) -> str:
    """Return a table under its title, without its means, which the summary has."""
    if not table.rows:
        return ""
    telling = [
        any(row[index].value not in (None, DEFAULT.name) for row in table.rows)
        for index in range(len(table.columns))
    ]
    lines = [
        [escape(column.full_title) for column in table.columns],
        ["---:" if column.numeric else "---" for column in table.columns],
        *([escape(cell.text) for cell in row] for row in table.rows),
    ]
    grid = "\n".join(f"| {' | '.join(compress(line, telling))} |" for line in lines)
    return "\n\n".join(filter(None, [f"{escape(table.title)}:", grid, wrap(escape(table.note))]))


def picture(bench: Bench) -> str:
    """Draw the headline figures beside the thesis's, each panel to its own scale."""
    colours = {"here": drawing.colour(0), "thesis, as published": drawing.PUBLISHED}
    scheme = next(iter(bench.schemes), "")
    with drawing.canvas(drawing.FULL_WIDTH, 2.4) as canvas:
        panels = canvas.subplots(1, len(_PANELS), gridspec_kw={"wspace": 0.12})
        for axes, (title, kind, bars) in zip(panels, _PANELS, strict=True):
            ours, theirs = {}, {}
            for name, of, table, key in bars:
                if of == DEFAULT.name and of not in bench.swapping:
                    continue  # The manifests forbade it.
                if key in (means := bench.means(table).get(of or scheme, {})):
                    ours[name], theirs[name] = means[key], bench.thesis(table, of or scheme, key)
            if ours:
                pairs = zip(colours.items(), (ours, theirs), strict=True)
                series = [Series(name, colour, values) for (name, colour), values in pairs]
                charts.draw_bars(axes, list(ours), series, kind)
                axes.set_title(title, weight="bold")
            axes.set_visible(bool(ours))
        lowest = max(axes.get_ylim()[0] for axes in canvas.axes)
        for axes in canvas.axes:  # Bars of one thickness.
            axes.set_ylim(bottom=lowest)
        drawing.legend(canvas, colours, loc="outside lower center")
        return drawing.to_svg(canvas)


def page(bench: Bench, other_boards: list[Bench]) -> str:
    """Fill in the template."""
    report = bench_report(bench, other_boards)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(markdown=markdown, text=escape, wrap=wrap)
    environment.filters.update(cost=Kind.COST.show, saving=Kind.SAVING.show)
    text = environment.get_template("results.md.j2").render(
        bench=bench,
        scheme=next(iter(bench.schemes), None),
        report=report,
        runs=sum(len(each.document["runs"]) for each in (bench, *other_boards)),
        command="\n".join(map(command_of, [bench, *other_boards])),
        sections={section.name: section for section in report.sections},
        tables={table.name: table for table in report.tables()},
    )
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


@click.command()
@click.argument("results", type=click.Path(path_type=Path))
@click.argument("other_boards", type=click.Path(path_type=Path), nargs=-1)
@click.option(
    "--docs", type=click.Path(exists=True, path_type=Path), default=HERE.parents[1] / "docs"
)
def main(results: Path, other_boards: tuple[Path, ...], docs: Path) -> None:
    """Write results.md and results.svg from what `testbed bench --json` wrote on each board."""
    with reported():
        bench, *others = map(load_bench, (results, *other_boards))
        written = {"results.md": page(bench, others), "results.svg": picture(bench)}
        for name, content in written.items():
            (docs / name).write_text(content, encoding="utf-8")


if __name__ == "__main__":
    main()

"""A night's HTML report: that of its bench, after the night's own outcome and the trends."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from testbed.model.errors import InputError
from testbed.report.load import load_report
from testbed.report.model import Listing, Report, Section
from testbed.report.page import to_html
from testbed.report.tables import Column, Kind, table, text
from testbed.report.trends import Point, trends
from tools.nightly.record import BENCH, Night


def failures(night: Night) -> list[str]:
    """Say, in a sentence each, why a night failed."""
    said = [f"The step {n} failed." for n, step in night.steps.items() if step.status != "passed"]
    if (count := len(night.regressions())) and not night.accepted:
        said.append(f"Regressions since the night {night.baseline}: {count}.")
    return said


def _outcome(night: Night, folder: Path) -> Section:
    steps = [{"step": name, **step.model_dump()} for name, step in night.steps.items()]
    times = [Column("seconds", "Wall time (s)"), Column("cpu_seconds", "Processor time (s)")]
    columns = [text("step"), text("status"), *times]
    tables = [table("steps", "Steps", [*columns, Column("attempts", "Attempts")], steps)]
    if worse := [check.model_dump() for check in night.regressions()]:
        values = [Column("old", "Then", Kind.NUMBER), Column("new", "Now", Kind.NUMBER)]
        title = "Accepted regressions" if night.accepted else "Regressions"
        tables.append(table("regressions", title, [text("name", "Figure"), *values], worse))
    compared = (
        f"{len(night.checks)} figures were held against those of the night {night.baseline}."
        if night.baseline
        else "There is no earlier good night to compare it with."
    )
    printed = (
        file for name in ("conformance", "soak") if (file := folder / f"{name}.txt").exists()
    )
    return Section(
        "night",
        "This night",
        f"The night {night.name} {night.status}. {compared}",
        tables=tables,
        listings=[
            Listing(f.stem.capitalize(), f.read_text(errors="replace"), True) for f in printed
        ],
    )


def to_page(nights: Sequence[Night], folder: Path) -> str:
    """Return the page on the last of these nights, whose files are in `folder`."""
    try:
        report = load_report(folder / BENCH)
    except InputError as error:
        report = Report("Multi-task stack sharing", f"There are no figures: {error}.", [], [])
    points = [
        Point(n.name, n.status == "passed", n.figures, {k: s.seconds for k, s in n.steps.items()})
        for n in nights
    ]
    sections = [_outcome(nights[-1], folder), trends(points), *report.sections]
    warning = " ".join([*failures(nights[-1]), report.warning]).strip()
    return to_html(replace(report, sections=sections, warning=warning))

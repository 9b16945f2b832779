"""`testbed compare`."""

import math
from dataclasses import asdict
from pathlib import Path

import click

from testbed.bench.experiments.compare import Change, compare
from testbed.cli import options
from testbed.cli.output import Cell, Printer, percent, styled, write_json
from testbed.model.results import FORMAT


def _limit(_ctx: click.Context, _param: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        limit = float(text.removesuffix("%"))
    except ValueError:
        limit = math.nan
    if not 0 <= limit < math.inf:
        raise click.BadParameter(f"{text!r} is not a percentage, such as 0.5")
    return limit


@click.command("compare")
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@click.option(
    "--fail-above",
    metavar="PERCENT",
    callback=_limit,
    help="Exit with 1 if a figure is gone, or is worse by more than this: percentage points for "
    "an overhead or a saving, percent for a run's counts and for a bound.",
)
@options.json_option
def command(old: Path, new: Path, fail_above: float | None, json_file: Path | None) -> None:
    """Compare two results files of `bench`, `run` or `stack --json`."""
    out = Printer(json_file)
    changes = compare(old, new)
    failed = [c for c in changes if fail_above is not None and c.exceeds(fail_above)]
    listed = [asdict(change) | {"failed": change in failed} for change in changes]
    write_json(json_file, {"format": FORMAT, "changes": listed})
    out.table(["figure", "old", "new", "change"], (_row(c, failed=c in failed) for c in changes))
    if failed:
        out.line(f"{len(failed)} of {len(changes)} figures are past the limit of {fail_above:g}.")
        raise SystemExit(1)


def _row(change: Change, *, failed: bool) -> list[Cell]:
    if change.worse_by is None:
        verdict = "gone"
    elif change.worse_by == 0:
        verdict = "same"
    else:
        unit = " points" if change.is_percentage else "%"
        verdict = f"{abs(change.worse_by):.2f}{unit} {'worse' if change.worse_by > 0 else 'better'}"
    values = (
        percent(value) if change.is_percentage or value is None else round(value)
        for value in (change.old, change.new)
    )
    return [change.name, *values, styled(f"FAILED: {verdict}", "red") if failed else verdict]

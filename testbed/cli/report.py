"""`testbed report`."""

from pathlib import Path

import click

from testbed.cli import options
from testbed.cli.output import STDOUT, Printer, write_file
from testbed.errors import InputError
from testbed.experiments.bench import latest_path


@click.command("report")
@click.argument("results", type=click.Path(path_type=Path), required=False)
@click.option(
    "--output",
    "-o",
    type=options.OutputFile(),
    default="report.html",
    show_default=True,
    help="The page to write; - is standard output.",
)
@click.option(
    "--csv",
    "csv_folder",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    metavar="DIR",
    help="Also write each table as a CSV file in this folder.",
)
def command(results: Path | None, output: Path, csv_folder: Path | None) -> None:
    """Write results as one self-contained HTML page.

    RESULTS is what bench, run or stack wrote with --json; by default, the last bench.
    """
    # Matplotlib takes a second to load, which `testbed --help` should not pay.
    from testbed.report import load_report, to_html, write_tables

    out = Printer(output)
    if results is None and not latest_path().exists():
        raise InputError("there are no results yet; run `testbed bench`, or name a results file")
    results = results or latest_path()
    if output.exists() and results.exists() and output.samefile(results):
        raise InputError(f"the page would replace the results in {results}; give -o another file")
    report = load_report(results)
    if csv_folder is not None:
        write_tables(report, csv_folder)
    write_file(output, to_html(report))
    if output != STDOUT:
        out.line(f"Wrote {output}: open {output.resolve().as_uri()}")

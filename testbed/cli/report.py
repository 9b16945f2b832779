"""`testbed report`."""

from pathlib import Path

import click
from click.core import ParameterSource

from testbed.cli import options
from testbed.cli.output import STDOUT, Printer, write_file
from testbed.model.errors import InputError
from testbed.model.paths import latest_bench

_OUR_PAGE = b'<p class="source">MTSS testbed</p>'


@click.command("report")
@click.argument("results", type=click.Path(path_type=Path), nargs=-1)
@click.option(
    "--output",
    "-o",
    type=options.ResultFile(),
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
def command(results: tuple[Path, ...], output: Path, csv_folder: Path | None) -> None:
    """Write results as one self-contained HTML page.

    RESULTS is what bench, run or stack wrote with --json; by default, the last bench.
    Further files are benches on other boards, whose overheads are shown beside the first's.
    """
    # Matplotlib takes a second to load, which `testbed --help` should not pay.
    from testbed.report.csv import write_tables
    from testbed.report.load import load_report
    from testbed.report.page import to_html

    out = Printer(output)
    if not results and not latest_bench().exists():
        raise InputError("there are no results yet; run `testbed bench`, or name a results file")
    results = results or (latest_bench(),)
    for path in results:
        if output.exists() and path.exists() and output.samefile(path):
            raise InputError(f"the page would replace the results in {path}; give -o another file")
    if click.get_current_context().get_parameter_source("output") is ParameterSource.DEFAULT:
        _require_our_page(output)
    report = load_report(results[0], results[1:])
    page = to_html(report)
    if csv_folder is not None:
        write_tables(report, csv_folder)
    write_file(output, page)
    if output != STDOUT:
        out.line(f"Wrote {output}: open {output.resolve().as_uri()}")


def _require_our_page(path: Path) -> None:
    """A file that the user did not name is replaced only if it is an earlier report."""
    content = path.read_bytes() if path.is_file() else b""
    if content and _OUR_PAGE not in content:
        raise InputError(f"{path} exists, and is not a report; name the page to write with -o")

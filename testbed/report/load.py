"""Tells which command wrote a results file, and builds its report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from testbed.errors import InputError
from testbed.experiments.compare import read_results
from testbed.report.bench import bench_report
from testbed.report.measured import Bench
from testbed.report.model import Report
from testbed.report.run import run_report
from testbed.report.stack import stack_report
from testbed.results import RunResult


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Blame the file for a key that is missing or holds the wrong kind of value."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path} is damaged ({detail}); write it again with --json") from error


def load_report(path: Path) -> Report:
    """Build the report on what `testbed bench`, `run` or `stack` wrote with `--json`."""
    document = read_results(path)
    with reading(path):
        if "summary" in document:
            return bench_report(Bench(document))
        if any("bound_bytes" in task for task in document.get("tasks", ())):
            return stack_report(document)
        if "status" in document:
            return run_report(RunResult.from_json(document))
    raise InputError(f"{path} is not the result of `testbed bench`, `run` or `stack`")

"""Tells which command wrote a results file, and builds its report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from testbed.bench.experiments.compare import read_results
from testbed.model.errors import InputError
from testbed.model.results import RunResult
from testbed.report.bench import bench_report
from testbed.report.measured import Bench
from testbed.report.model import Report
from testbed.report.run import run_report
from testbed.report.stack import stack_report


@contextmanager
def reading(*paths: Path) -> Iterator[None]:
    """Blame the files for a key that is missing or holds the wrong kind of value."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        detail = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        path = " or ".join(map(str, paths))
        raise InputError(f"{path} is damaged ({detail}); write it again with --json") from error


def load_bench(path: Path) -> Bench:
    """Read what `testbed bench --json` wrote."""
    bench = Bench(read_results(path))
    if "summary" not in bench.document:
        raise InputError(f"{path} is not the result of `testbed bench`")
    return bench


def load_report(path: Path, other_boards: Sequence[Path] = ()) -> Report:
    """Build the report on what `testbed bench`, `run` or `stack` wrote with `--json`."""
    document = read_results(path)
    with reading(path, *other_boards):
        if "summary" in document or other_boards:
            return bench_report(load_bench(path), [load_bench(each) for each in other_boards])
        if any("bound_bytes" in task for task in document.get("tasks", ())):
            return stack_report(document)
        if "status" in document:
            return run_report(RunResult.from_json(document))
    raise InputError(f"{path} is not the result of `testbed bench`, `run` or `stack`")

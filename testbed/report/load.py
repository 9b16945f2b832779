"""Tells which command wrote a results file, and builds its report."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from testbed.bench.experiments.compare import read_results
from testbed.model.errors import InputError
from testbed.model.validation import DamagedError, validated, validated_bench, validated_run
from testbed.report.bench import bench_report
from testbed.report.measured import Bench
from testbed.report.model import Report
from testbed.report.run import run_report
from testbed.report.stack import stack_report
from testbed.report.stack_keys import StackKeys

T = TypeVar("T")

_Unchecked = dict[str, Any]


def _checked(path: Path, document: _Unchecked, validate: Callable[[_Unchecked], T]) -> T:
    try:
        return validate(document)
    except DamagedError as error:
        raise InputError(f"{path} is damaged ({error}); write it again with --json") from None


def _bench(path: Path, document: _Unchecked) -> Bench:
    if "summary" not in document:
        raise InputError(f"{path} is not the result of `testbed bench`")
    return Bench(_checked(path, document, validated_bench))


def load_bench(path: Path) -> Bench:
    """Read what `testbed bench --json` wrote."""
    return _bench(path, read_results(path))


def load_report(path: Path, other_boards: Sequence[Path] = ()) -> Report:
    """Build the report on what `testbed bench`, `run` or `stack` wrote with `--json`."""
    document = read_results(path)
    if "summary" in document or other_boards:
        return bench_report(_bench(path, document), [load_bench(each) for each in other_boards])
    tasks = document.get("tasks", [])
    is_list = isinstance(tasks, list) and all(isinstance(task, dict) for task in tasks)
    if is_list and any("bound_bytes" in task for task in tasks):
        return stack_report(_checked(path, document, partial(validated, StackKeys)))
    if "status" in document or not is_list:
        return run_report(_checked(path, document, validated_run))
    raise InputError(f"{path} is not the result of `testbed bench`, `run` or `stack`")

"""A bench whose machinery fails in some runs, or in all."""

import asyncio
from concurrent.futures import Future

import pytest

from testbed.bench.experiments.bench import bench
from testbed.bench.experiments.plan import Plan
from testbed.bench.experiments.run_broker import RunBroker
from testbed.bench.store import open_store
from testbed.model import boards
from testbed.model.errors import MachineryError
from testbed.model.manifest import Task, Workload
from testbed.model.schemes import DEFAULT, SCHEMES
from tests.report.support import invent_run

WORKLOADS = [Workload(name, (Task("low"), Task("high"))) for name in ("first", "second")]
PLAN = Plan(WORKLOADS, [DEFAULT], ["overhead", "prs"], boards.DEFAULT, rivals=[SCHEMES["canary"]])


class Breaking:
    """An executor that raises `error` in place of the runs that `breaks` picks."""

    def __init__(self, breaks, error):
        self.tools, self._breaks, self._error = {}, breaks, error

    def key(self, request):
        future = Future()
        future.set_result(repr(request))
        return future

    def run(self, request):
        future = Future()
        if self._breaks(request):
            future.set_exception(self._error)
        else:
            future.set_result(invent_run(request))
        return future


def measure(store, breaks, error=None):
    with open_store(store) as results:
        return asyncio.run(bench(RunBroker(Breaking(breaks, error), results), PLAN))


@pytest.mark.parametrize("error", [MachineryError("gdb died"), KeyError("gdb died")])
@pytest.mark.parametrize(
    ("breaks", "lost"),
    [
        (lambda request: request.scheme.name == "canary", {"overhead"}),
        (lambda request: request.seed == 2, {"prs", "prs-wait"}),
        (lambda request: request.scheme.name == "none", {"overhead", "prs", "prs-wait"}),
    ],
)
def test_a_breakdown_leaves_a_gap_that_the_next_bench_fills(tmp_path, breaks, lost, error):
    def in_second(request):
        return request.workload.name == "second" and breaks(request)

    document = measure(tmp_path / "store", in_second, error)
    problems = document["problems"]
    assert {(each["workload"], each["experiment"]) for each in problems} == {
        ("second", table) for table in lost
    }
    assert all(each["machinery"] and "gdb died" in each["message"] for each in problems)
    whole = measure(tmp_path / "other", lambda _: False)
    assert whole["problems"] == []
    for table, rows in whole["experiments"].items():
        kept = document["experiments"][table]
        assert all(row in kept for row in rows if row["workload"] == "first")
    assert measure(tmp_path / "store", lambda _: False) == whole


def test_machinery_that_serves_no_search_is_an_error(tmp_path):
    with pytest.raises(MachineryError, match="is missing"):
        measure(tmp_path / "store", lambda _: True, MachineryError("a stage is missing"))


def test_the_document_does_not_depend_on_which_other_boards_are_built(tmp_path):
    executor = Breaking(lambda _: False, None)
    executor.tools = {"gcc": "14", "stage_kernel": "1", "stage_kernel-cortex-m3": "2"}
    with open_store(tmp_path / "store") as results:
        tools = asyncio.run(bench(RunBroker(executor, results), PLAN))["tools"]
    assert set(tools) == {"testbed", "gcc", "stage_kernel"}


def test_a_full_disk_ends_the_bench(tmp_path):
    with pytest.raises(OSError, match="No space"):
        measure(tmp_path / "store", lambda request: request.seed == 2, OSError("No space left"))

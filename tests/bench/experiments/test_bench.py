"""`testbed bench` and `testbed size` from end to end, on tiny tasks and the real machine."""

import asyncio
import json
import sqlite3
import subprocess
import time
from contextlib import closing

import pytest

import testbed
from testbed.bench.experiments.executor import local_executor
from testbed.bench.experiments.experiment_setup import ExperimentSetup
from testbed.bench.experiments.run_broker import RunBroker
from testbed.bench.experiments.savings import mso
from testbed.bench.store import open_store
from testbed.model import boards
from testbed.model.schemes import DEFAULT
from tests.boards import board_under_test
from tests.cli.support import COMMAND, cli

# Deep for a moment, shallow for most of its time.
TASK = """
#include <unistd.h>
static __attribute__((noinline)) unsigned dive(unsigned n)
{
    volatile unsigned frame[16];
    frame[n % 16] = n;
    return n ? dive(n - 1) * 3 + frame[n % 16] : 0;
}
int main(void)
{
    char letter = 'a' + dive(DEPTH) % 26;
    for (volatile int i = 0; i < 20000; i++)
        continue;
    return write(1, &letter, 1) != 1;
}
"""
EXPERIMENTS = [f"--experiment={name}" for name in ("overhead", "prs", "ceiling", "holes", "wcet")]


@pytest.fixture(scope="module")
def folder(env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    (folder / "task.c").write_text(TASK)
    (folder / "pair.toml").write_text(
        "".join(
            f'[[task]]\nname = "{name}"\nsources = "task.c"\ncflags = "-O2 -DDEPTH={depth}"\n'
            for name, depth in (("low", 30), ("high", 40))
        )
    )
    return folder


def measure(folder, command, *options, store="store"):
    done = cli(command, folder / "pair.toml", *options, "--store", folder / store, "--json", "-")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


@pytest.fixture(scope="module")
def document(folder):
    return measure(folder, "bench", *EXPERIMENTS)[0]


def test_overhead_comes_from_the_listed_runs(document):
    cycles = {
        run["scheme"]: sum(task["cycles"] for task in run["tasks"])
        for run in document["runs"]
        if run["tasks"][0]["stack_bytes"] > 100_000 and not run["settings"]["repeat"]
    }
    overhead = document["summary"]["overhead"]["mtss"]
    assert overhead["time_percent"] == pytest.approx(100 * (cycles["mtss"] / cycles["none"] - 1))
    assert 0 < overhead["time_percent"] < document["summary"]["wcet"]["mtss"]["percent"]
    assert overhead["energy_percent"] > 0
    assert document["workloads"] == [{"name": "pair", "tasks": ["low", "high"]}]


def test_half_a_stack(document):
    shown = document["demonstration"]
    none, detect, mtss = shown["outcomes"]
    assert shown["task"] == "high"
    assert none["audit_violations"] > 0
    assert detect["status"] == "out-of-stack"
    assert (mtss["status"], mtss["output_matches"], mtss["audit_violations"]) == ("ok", True, 0)
    loans = {(h["borrower"], h["lender"]) for h in document["traced_run"]["trace"]["holdings"]}
    assert (1, 0) in loans


def test_sharing_saves_more_than_the_safety_factor(document):
    rows = {row["scheme"]: row for row in document["experiments"]["prs"]}
    shared, alone = rows["mtss"], rows["detect"]
    assert alone["percent"] < rows["mtss-lending"]["percent"] <= shared["percent"]
    assert alone["percent"] < 9.1 < shared["percent"] < 50
    assert shared["net_percent"] < shared["percent"]
    passed = {
        run["seed"]
        for run in document["runs"]
        if (run["scheme"], run["status"], run["settings"]["repeat"]) == ("mtss", "ok", True)
        and [task["stack_bytes"] for task in run["tasks"]] == shared["stacks"]
    }
    assert passed == {0, 1, 2}
    assert document["experiments"]["holes"][0]["allocations"] > 0


def test_the_ceiling_lies_above_the_saving(document):
    (ceiling,), (shared, *_) = (document["experiments"][name] for name in ("ceiling", "prs"))
    assert ceiling["start_bytes"] == shared["start_bytes"]
    assert 40 * 64 < ceiling["joint_peak_bytes"] < shared["smallest_bytes"]
    assert shared["percent"] < ceiling["prs_percent"] < ceiling["mso_percent"] <= 100


def test_mso_shrinks_one_stack_at_a_time(folder):
    async def search(broker):
        with broker.search(0) as request_run:
            workload = testbed.load_workload(folder / "pair.toml")
            setup = await ExperimentSetup.observe(request_run, workload, boards.DEFAULT)
            return await mso(setup.with_scheme(DEFAULT), above=0), setup.starting_stacks

    with open_store(folder / "store") as store, local_executor(2) as executor:
        broker = RunBroker(executor, store)
        (row,), start = asyncio.run(search(broker))
    low, high = row["tasks"]
    assert low["percent"] > 9.1
    assert high["percent"] > 9.1
    tried = [
        [t.stack_bytes for t in run.tasks] for asked, run in broker.runs.values() if asked.repeat
    ]
    assert [low["smallest_bytes"], start[1]] in tried
    assert all(a == start[0] or b == start[1] for a, b in tried)


def test_nothing_is_computed_twice(folder, document):
    again, progress = measure(folder, "bench", *EXPERIMENTS)
    assert again == document
    assert f"0 runs made, {len(document['runs'])} from the store" in progress


def stored_runs(path):
    try:
        with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as connection:
            return connection.execute("SELECT count(*) FROM runs").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def test_a_killed_bench_resumes_with_the_same_results(folder):
    options = ["--experiment", "rolling"]
    store = folder / "killed"
    command = [*COMMAND, "bench", folder / "pair.toml", *options, "--store", store, "--jobs", "1"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and stored_runs(store) < 3:
            time.sleep(0.05)
        process.kill()
    assert process.returncode < 0
    resumed, progress = measure(folder, "bench", *options, store="killed")
    assert ", 0 from the store" not in progress
    assert resumed == measure(folder, "bench", *options)[0]
    checks = [row["checks"] for row in resumed["experiments"]["rolling"]]
    assert checks[0] > checks[3]


def test_a_wrong_output_yields_no_figure(folder):
    (folder / "differs.c").write_text(
        '#include <stdio.h>\nint main(void) {\n#ifdef __MTSS__\nputs("other");\n#endif\n}\n'
    )
    done = cli("bench", folder / "differs.c", "--store", folder / "store", "--json", "-")
    assert done.returncode == 1
    assert json.loads(done.stdout)["summary"] == {}
    assert "task 'differs' gave another output than the baseline's" in done.stderr


@pytest.mark.every_board
def test_recommended_sizes_pass_on_other_seeds(folder):
    sized, shown = measure(folder, "size", "--seeds", "4")
    stacks = [task["stack_with_mtss"] for task in sized["tasks"]]
    assert sum(stacks) < sum(task["stack_without_mtss"] for task in sized["tasks"])
    assert f"stack = {stacks[0]} " in shown
    assert "holds for the inputs tried" in shown
    workload = testbed.load_workload(folder / "pair.toml").with_stacks(stacks)
    board = sized["board"]
    assert board == board_under_test().name
    assert all(testbed.run(workload, board=board, seed=seed).ok for seed in (101, 102, 103))

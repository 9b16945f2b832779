"""Each bundled program verifies its result, and prints the same on the host and in the guest."""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import mean

import pytest

from testbed.bench.experiments import published
from testbed.bench.experiments.experiment_setup import increase
from testbed.bench.experiments.plan import FIELD
from testbed.bench.runner import run
from testbed.host.environment import Environment
from testbed.host.workloads import load_workload
from testbed.model import boards
from testbed.model.manifest import Task, bundled_names
from testbed.model.paths import resources
from testbed.model.request import RunRequest
from testbed.model.results import RunResult
from testbed.model.schemes import scheme_named

WORKLOADS = resources() / "workloads"
STRICT = ["-Wall", "-Wextra", "-Werror"]

Outcome = subprocess.CompletedProcess[bytes]
RunOnHost = Callable[[Task], Outcome]


def tasks_of(env: Environment, name: str, *, large: bool = False) -> tuple[Task, ...]:
    return load_workload(name, large=large, sources=lambda: env.stage("sources")).tasks


@pytest.fixture(scope="module")
def on_host(env: Environment) -> Iterator[RunOnHost]:
    """Build a task with the environment's native gcc and run it, each at most once."""
    with env.scratch() as scratch:

        def new_path(kind: str) -> Path:
            return scratch / f"{kind}{len(list(scratch.iterdir()))}"

        @cache
        def gcc(folder: Path, *arguments: str) -> str:
            output = str(new_path("built"))
            done = env.run(["gcc", *arguments, "-o", output], cwd=folder)
            assert done.returncode == 0, done.stderr.decode()
            return output

        def compile_source(task: Task, source: Path) -> str:
            # Upstream's files need not pass our warnings, and build far sooner unoptimised.
            upstream = source.is_relative_to(env.stage("sources"))
            flags = ["-w", "-O0"] if upstream else STRICT
            return gcc(task.folder, *task.cflags, *flags, "-c", str(source))

        @cache
        def run_task(task: Task) -> Outcome:
            objects = [compile_source(task, source) for source in task.sources]
            program = gcc(task.folder, *objects, *(f"-l{lib}" for lib in task.libs))
            folder = new_path("run")
            folder.mkdir()
            for file in task.files:
                copy = folder / task.guest_path(file)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(file, copy)
            stdin = task.stdin.read_bytes() if task.stdin else b""
            return env.run([program, *task.args], cwd=folder, input=stdin, timeout=120)

        yield run_task


@pytest.mark.parametrize("name", bundled_names())
def test_both_inputs_verify_on_the_host(env: Environment, on_host: RunOnHost, name: str) -> None:
    for tasks in zip(tasks_of(env, name), tasks_of(env, name, large=True), strict=True):
        small, large = map(on_host, tasks)
        assert (small.returncode, large.returncode) == (0, 0), (small, large)
        assert small.stdout and large.stdout and small.stdout != large.stdout


@cache
def in_guest(env: Environment, name: str, scheme: str) -> RunResult:
    workload = load_workload(name, sources=lambda: env.stage("sources"))
    return run(env, RunRequest(workload, scheme_named(scheme), boards.DEFAULT))


@pytest.mark.parametrize("scheme", ["none", "mtss"])
@pytest.mark.parametrize("name", bundled_names())
def test_the_guest_prints_what_the_host_does(
    env: Environment, on_host: RunOnHost, name: str, scheme: str
) -> None:
    result = in_guest(env, name, scheme)
    assert {task.name: (task.status, task.stdout) for task in result.tasks} == {
        task.name: ("ok", on_host(task).stdout.decode()) for task in tasks_of(env, name)
    }
    assert [task.name for task in result.tasks if task.peak_stack_bytes > task.stack_bytes] == []


@pytest.mark.parametrize(
    ("names", "figure", "most_percent"),
    [
        pytest.param(published.WORKLOADS, "cycles", 0.75, id="time"),
        pytest.param(published.WORKLOADS, "code_bytes", 3.6, id="code"),
        pytest.param([FIELD], "cycles", 1.0, id="field"),
    ],
)
def test_the_mean_overhead_has_not_regressed(
    env: Environment, names: Sequence[str], figure: str, most_percent: float
) -> None:
    """The figures are counted, not timed, so the limits lie just above those in docs/results.md."""

    def total(name: str, scheme: str) -> int:
        return sum(getattr(task, figure) for task in in_guest(env, name, scheme).tasks)

    percents = [increase(total(name, "mtss"), total(name, "none")) for name in names]
    assert 0 < mean(percents) <= most_percent


@pytest.mark.parametrize("name", bundled_names())
def test_no_task_takes_three_percent_longer(env: Environment, name: str) -> None:
    pairs = zip(in_guest(env, name, "mtss").tasks, in_guest(env, name, "none").tasks, strict=True)
    percents = {task.name: increase(task.cycles, base.cycles) for task, base in pairs}
    assert max(percents.values()) <= 3, percents


@pytest.mark.parametrize(
    ("workload", "file", "right", "wrong"),
    [
        ("automotive", "basicmath/basicmath.c", "n >= trial", "n < trial"),
        ("automotive", "qsort/qsort.c", "strcmp(a->text, b->text)", "*a->text - *b->text"),
        ("automotive", "bitcnt/counters.c", "shift < 32", "shift < 28"),
        ("automotive", "susan/susan.c", "FULL_AREA / 2", "FULL_AREA / 4"),
        ("security", "blowfish/blowfish.c", "box < 4", "box < 3"),
        ("security", "pgp/armor.c", "0x1864cfb", "0x1864cfd"),
        ("telecomm", "adpcm/adpcm.c", "step >> 3", "step >> 4"),
        ("telecomm", "fft/fft.c", "direction * PI", "-direction * PI"),
        ("telecomm", "crc32/crc32.c", "0xedb88320", "0x82f63b78"),
        (
            "network",
            "dijkstra/dijkstra.c",
            "cost < target->distance",
            "cost + 9 < target->distance",
        ),
        ("network", "patricia/trie.c", "hop = trie->route.hop;", "return trie->route.hop;"),
        ("network", "treeadd/tree.c", "2 * value + 1", "2 * value"),
        ("network", "tsp/tour.c", "least - a.length", "least + a.length"),
        ("olden", "perimeter/quadtree.c", "(side + 2) % 4", "(side + 1) % 4"),
        ("olden", "health/patients.c", "list = &(*list)->next;", "break;"),
        ("olden", "voronoi/delaunay.c", "determinant > 0", "determinant > 1e9"),
        ("olden", "bisort/bisort.c", "UP ? DOWN : UP", "UP ? UP : DOWN"),
        ("mediabench", "histogram/histogram.c", " + area / 2", ""),
        ("mediabench", "edge-detect/edge-detect.c", "THRESHOLD ||", "THRESHOLD &&"),
        ("mediabench", "g721/predictor.c", "+ 48) >> 4", "+ 0) >> 4"),
        ("ptrdist", "anagram/search.c", "next_group != group", "next_group >= group"),
        ("ptrdist", "ks/partition.c", "gain -= shared_gain", "gain += shared_gain"),
        ("ptrdist", "yacr2/route.c", "if (head < tail)", "if (head > tail)"),
    ],
)
def test_verification_catches_a_planted_bug(
    env: Environment, on_host: RunOnHost, workload: str, file: str, right: str, wrong: str
) -> None:
    original = WORKLOADS / file
    (task,) = (task for task in tasks_of(env, workload) if original in task.sources)
    assert right in original.read_text()
    with env.scratch() as scratch:
        broken = scratch / original.name
        broken.write_text(original.read_text().replace(right, wrong))
        sources = tuple(broken if source == original else source for source in task.sources)
        outcome = on_host(
            replace(task, sources=sources, cflags=(*task.cflags, f"-iquote{original.parent}"))
        )
    assert outcome.returncode == 1
    assert b"verification failed" in outcome.stdout


def test_the_table_of_pi_is_what_its_generator_prints() -> None:
    folder = WORKLOADS / "blowfish"
    printed = subprocess.check_output([sys.executable, folder / "make_pi.py"], text=True)
    assert printed == (folder / "pi.inc").read_text()


def test_the_manual_lists_every_task(env: Environment) -> None:
    manual = (Path(__file__).parents[2] / "docs" / "workloads.md").read_text()
    tasks = [task.name for name in bundled_names() for task in tasks_of(env, name)]
    assert [name for name in tasks if f"| {name} |" not in manual] == []

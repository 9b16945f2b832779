"""The arithmetic of figures, and the keys under which runs are stored."""

from dataclasses import replace

import pytest

from testbed.bench.experiments.energy import load_coefficients, nanojoules
from testbed.bench.experiments.experiment_setup import scaled
from testbed.bench.experiments.fingerprint import fingerprint
from testbed.bench.experiments.summary import summarise
from testbed.host.stages import STAGES
from testbed.model import boards
from testbed.model.errors import InputError
from testbed.model.manifest import Task, Workload
from testbed.model.request import RunRequest
from testbed.model.results import TaskResult
from testbed.model.schemes import DEFAULT, SCHEMES, Rolling


def test_sizes_round_up_to_8_bytes():
    assert [scaled(size, 110) for size in (0, 80, 81, 1000)] == [0, 88, 96, 1104]


def test_mso_is_a_mean_over_tasks_and_prs_over_workloads():
    def row(workload, *percents):
        tasks = [{"percent": each, "net_percent": 0} for each in percents]
        return {"workload": workload, "scheme": "s", **tasks[0], "tasks": tasks}

    rows = [row("a", 10, 20, 30), row("b", 100)]
    summary = summarise({"mso": rows, "prs": rows}, ["a", "b"])
    assert (summary["mso"]["s"]["percent"], summary["prs"]["s"]["percent"]) == (40, 55)
    assert summarise({"prs": rows}, ["b"])["prs"]["s"]["percent"] == 100
    assert summarise({"prs": rows}, ["a", "b", "one without a figure"]) == {}


def test_energy_coefficients_can_be_replaced(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text("instructions = 1\nmultiplies = 10\ntaken_branches = 0\nreads = 0.5")
    events = {"multiplies": 2, "taken_branches": 3, "reads": 4, "writes": 1000}
    task = TaskResult("t", "ok", instructions=100, events=events)
    assert nanojoules(task, load_coefficients(path)) == pytest.approx(100 + 20 + 2 + 651)


@pytest.mark.parametrize("line", ["loads = 1", "reads = -1", "reads = nan", "instructions = 0"])
def test_wrong_coefficients(tmp_path, line):
    (tmp_path / "m").write_text(line)
    with pytest.raises(InputError, match=line.split()[0]):
        load_coefficients(tmp_path / "m")


def request_in(folder, content="input", **changes):
    folder.mkdir()
    (folder / "in").write_text(content)
    task = Task("t", sources=(folder / "t.c",), files=(folder / "in",), folder=folder)
    return RunRequest(Workload("w", (replace(task, **changes),)), DEFAULT, boards.DEFAULT)


def test_the_key_follows_content_and_not_place(tmp_path):
    def key(request, program="p", tool="1"):
        return fingerprint(request, [program], {"gcc": tool})

    request = request_in(tmp_path / "a")
    assert key(request) == key(request_in(tmp_path / "moved"))
    others = [
        request_in(tmp_path / "b", content="edited"),
        request_in(tmp_path / "c", stack=8),
        request_in(tmp_path / "d", args=("x",)),
        request_in(tmp_path / "e", stdin=tmp_path / "a/in"),
        replace(request, seed=1),
        replace(request, audit=True),
        replace(request, scheme=SCHEMES["detect"]),
        replace(request, scheme=replace(DEFAULT, rolling=Rolling(limit=8))),
        replace(request, workload=replace(request.workload, page_size=64)),
    ]
    keys = [key(request), key(request, program="q"), key(request, tool="2"), *map(key, others)]
    assert len(set(keys)) == len(keys)


def test_the_key_follows_only_the_stages_that_a_run_uses():
    request = RunRequest(Workload("w", (Task("a"),)), DEFAULT, boards.DEFAULT)
    keys = {name: fingerprint(request, ["p"], {f"stage_{name}": "1"}) for name in STAGES}
    decisive = {name for name, key in keys.items() if key != fingerprint(request, ["p"], {})}
    assert decisive == {"gcc", "headers", "kernel", "libc", "runtime", "plugin"}

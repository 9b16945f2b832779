"""Results to which a later version has added keys, at any depth, read as they did."""

import json
import lzma
from pathlib import Path

import pytest

from testbed.bench.experiments.compare import compare
from testbed.model.results import CheckProfile, Frame, RunResult, TaskResult
from testbed.report.load import load_bench, load_report
from tests.report.support import BUNDLED, invented, saved

# Their keys are data, and a report lists whatever they hold.
OPEN = ("tools", "energy_model")


def with_added(value, added):
    if isinstance(value, dict):
        inner = {k: v if k in OPEN else with_added(v, added) for k, v in value.items()}
        return inner | {"later": added}
    return [with_added(each, added) for each in value] if isinstance(value, list) else value


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    path = saved(tmp_path_factory.mktemp("bench"), invented("overhead", "prs", names=BUNDLED))
    return path, list(load_report(path).tables())


@pytest.mark.parametrize("added", [1, {"rows": [{"x": None}]}])
def test_a_bench(bench, tmp_path, added):
    path, tables = bench
    later = saved(tmp_path, with_added(json.loads(path.read_text()), added))
    assert list(load_report(later).tables()) == tables
    assert compare(later, path) == compare(path, later) == compare(path, path)


def test_a_run():
    profile = (CheckProfile("f", 8, 1, 2, 0, {}),)
    task = TaskResult("t", "crashed", backtrace=(Frame("f"),), profile=profile)
    result = RunResult("w", "mtss", "arm7tdmi", 0, "crashed", None, (task,))
    later = with_added(result.to_json(), 1)
    later["tasks"][0]["events"] = later["tasks"][0]["profile"][0]["call_sites"] = {}
    assert RunResult.from_json(later) == result


@pytest.mark.parametrize("added", [1, "text", None, [1], {"rows": [{"x": None}]}])
def test_the_stored_bench_is_still_valid(tmp_path, added):
    stored = json.loads(lzma.decompress(Path(__file__).with_name("bench-1.json.xz").read_bytes()))
    stored["runs"] = stored["runs"][:10]
    later = load_bench(saved(tmp_path, with_added(stored, added)))
    assert later.tables.keys() == stored["experiments"].keys()
    assert later.means("prs").keys() == stored["summary"]["prs"].keys()

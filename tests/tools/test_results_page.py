"""The generator of docs/results.md and its picture."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from testbed.bench.experiments.plan import EXPERIMENTS, RIVALS
from tests.report.support import invented, saved

SCRIPT = Path(__file__).parents[2] / "tools" / "scripts" / "results_page.py"


def generate(folder, *documents):
    files = [str(saved(folder, each, f"{index}.json")) for index, each in enumerate(documents)]
    arguments = [*files, "--docs", str(folder)]
    return CliRunner().invoke(runpy.run_path(str(SCRIPT))["main"], arguments)


def test_every_experiment_is_on_the_page(tmp_path):
    assert generate(tmp_path, invented(*EXPERIMENTS)).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "testbed bench pair --experiment all --scheme mtss" in page
    assert page.count("\n## ") == len(EXPERIMENTS) + len(["summary", "workloads", "half", "tools"])
    drawn = {
        text.strip() for text in ElementTree.parse(tmp_path / "results.svg").getroot().itertext()
    }
    assert {"Energy (a model)", "54.0%", "37.50%"} <= drawn


def test_the_rivals_stand_beside_their_published_figures(tmp_path):
    document = invented(*EXPERIMENTS, names=("ptrdist",), rivals=RIVALS)
    (row,) = (row for row in document["experiments"]["overhead"] if row["scheme"] == "canary")
    row["time_percent"] = document["summary"]["overhead"]["thesis"]["code_percent"] = 0.5
    assert generate(tmp_path, document).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "testbed bench ptrdist --experiment all --board" in page
    assert "| biswas | 7.00% | 5.36% |" in page
    assert "| thesis | Measures only the cost of its checks" in page
    assert "| ptrdist | capriccio | 2.93 | 8.00 | 2,056 |" in page
    prose = " ".join(page.split())
    assert prose.count("is faster than") == prose.count("`canary` is faster than `mtss` on 1 ") == 1
    assert "code overhead is lower under `thesis`." in prose
    assert "2.7 to 2.7 times the memory" in prose


def test_the_boards_stand_side_by_side(tmp_path):
    problem = {"experiment": "prs", "workload": "pair", "scheme": "mtss", "message": "gdb died"}
    second = invented("overhead") | {"board": "cortex-m3", "problems": [problem]}
    second["experiments"]["overhead"][0]["time_percent"] = 12.34
    second["summary"]["overhead"]["mtss"]["time_percent"] = 23.45
    assert generate(tmp_path, invented("overhead"), second).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "testbed bench pair --experiment overhead --experiment prs --board c" in page
    assert "| cortex-m3 | prs | pair | gdb died |" in page
    assert "| Workload | Time: arm7tdmi | Time: cortex-m3 |" in page
    assert "| pair | 1.00% | 12.34% |" in page
    assert "| Time overhead | 1.00% | 23.45% |" in page


def test_the_prose_follows_the_figures(tmp_path):
    document = invented("overhead", "wcet")
    document["summary"]["wcet"]["mtss"]["percent"] = 100
    assert generate(tmp_path, document).exit_code == 0
    prose = " ".join((tmp_path / "results.md").read_text().split())
    assert "time overhead is 1.00%: 2.95 points below the thesis's 3.95%." in prose
    assert "worst case is 100.00%: 62.50 points above the thesis's 37.5%." in prose


@pytest.mark.parametrize("names", [("pair",), ("pair", "sound"), ("panics", "sound")])
def test_missing_figures_are_named(tmp_path, names):
    document = invented(*EXPERIMENTS, names=names, failing="pair")
    assert generate(tmp_path, document).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert f"| arm7tdmi | prs | {names[0]} |" in page
    assert "The mean PRS" not in page

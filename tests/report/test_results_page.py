"""The generator of docs/results.md and its picture."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

from click.testing import CliRunner

from testbed.experiments.plan import EXPERIMENTS, RIVALS
from tests.report.support import invented, saved

SCRIPT = Path(__file__).parents[2] / "scripts" / "results_page.py"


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
    assert {"Energy overhead (a model)", "54.0%"} <= drawn


def test_the_rivals_stand_beside_their_published_figures(tmp_path):
    document = invented(*EXPERIMENTS, names=("ptrdist",), rivals=RIVALS)
    assert generate(tmp_path, document).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "testbed bench ptrdist --experiment all --board" in page
    assert "| biswas | 7.00% | 5.36% |" in page
    assert "| thesis | Measures only the cost of its checks" in page
    assert "| ptrdist | capriccio | 2.93 | 8.00 | 2,056 |" in page


def test_the_boards_stand_side_by_side(tmp_path):
    second = invented("overhead") | {"board": "cortex-m3"}
    second["experiments"]["overhead"][0]["time_percent"] = 12.34
    second["summary"]["overhead"]["mtss"]["time_percent"] = 23.45
    assert generate(tmp_path, invented("overhead"), second).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "testbed bench pair --board cortex-m3" in page
    assert "| Workload | Time: arm7tdmi | Time: cortex-m3 |" in page
    assert re.search(r"\| pair \| \d\.\d\d% \| 12.34% .*\n\| mean \| \d\.\d\d% \| 23.45% ", page)

"""The generator of docs/results.md and its picture."""

import runpy
from pathlib import Path
from xml.etree import ElementTree

from click.testing import CliRunner

from testbed.experiments.plan import EXPERIMENTS
from tests.report.support import BUNDLED, invented, saved

SCRIPT = Path(__file__).parents[2] / "scripts" / "results_page.py"


def generate(folder, *documents):
    paths = [str(saved(folder, each, f"{index}.json")) for index, each in enumerate(documents)]
    return CliRunner().invoke(runpy.run_path(str(SCRIPT))["main"], [*paths, "--docs", str(folder)])


def test_every_experiment_is_on_the_page(tmp_path):
    assert generate(tmp_path, invented(*EXPERIMENTS)).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "testbed bench pair --experiment all" in page
    assert page.count("\n## ") == len(EXPERIMENTS) + len(["summary", "workloads", "half", "tools"])
    drawn = {
        text.strip() for text in ElementTree.parse(tmp_path / "results.svg").getroot().itertext()
    }
    assert {"Energy overhead (a model)", "54.0%"} <= drawn


def test_further_benches_add_schemes_if_the_tools_are_the_same(tmp_path):
    first = invented("overhead", names=BUNDLED)
    second = invented("overhead", names=BUNDLED, schemes=["mtss-unrolled"])
    assert generate(tmp_path, first, second).exit_code == 0
    page = (tmp_path / "results.md").read_text()
    assert "--scheme mtss-unrolled" in page
    assert "| Time overhead | mtss | 4.00% | 3.95% | +0.05 |" in page
    assert "| Time overhead | mtss-unrolled | 4.00% | 14.91% | -10.91 |" in page
    refused = generate(tmp_path, first, second | {"tools": {}})
    assert (refused.exit_code, "differ in their tools" in refused.stderr) == (2, True)

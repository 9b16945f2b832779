"""Whole nights in the image, on a small sample."""

import json
import shutil
import signal
import subprocess
import sys
import uuid
import xml.etree.ElementTree as ET

import pytest

from tests.bench.cluster.support import docker, wait_for
from tools.nightly import image, steps
from tools.nightly.record import Scope

SAMPLE = ["--step=bench", "--workload=network", "--experiment=overhead"]
SAMPLE += ["--step=conformance", "--suite=csmith", "--cases=1"]
# With no guard, every check takes the long form, and none is rolled.
SLOW_CHECKS = """
import dataclasses
DEFAULT = SCHEMES["mtss"] = dataclasses.replace(DEFAULT, rolling=Rolling(limit=0))
"""


@pytest.fixture
def checkout(env, tmp_path):
    copy = tmp_path / "checkout"

    def left_out(folder, names):
        outputs = ["build"] if folder == str(image.CHECKOUT) else []
        return shutil.ignore_patterns(".*", "__pycache__", *outputs)(folder, names)

    shutil.copytree(image.CHECKOUT, copy, ignore=left_out)
    return copy


@pytest.fixture(scope="module")
def built(env):
    return image.build()


@pytest.fixture
def tags(built):
    """Names for images, which are removed afterwards. The layers that they share stay."""
    names = [f"mtss-testbed-test:{uuid.uuid4().hex[:12]}" for _ in range(2)]
    yield names
    subprocess.run(["docker", "rmi", *names], capture_output=True, check=False)


def test_a_night_resumes_and_the_next_fails_on_a_slowed_check(checkout, tags, tmp_path):
    latest = tmp_path / "nights, of all things" / "latest"
    command = [sys.executable, "-m", "nightly", f"--folder={latest.parent}", *SAMPLE]

    def record():
        file = latest / "night.json"
        return json.loads(file.read_text()) if file.exists() else {"steps": {}}

    def night(tag, *options):
        return subprocess.run(
            [*command, f"--tag={tag}", *options],
            cwd=checkout,
            stdout=subprocess.PIPE,
            text=True,
            timeout=1200,
            check=False,
        )

    with subprocess.Popen([*command, f"--tag={tags[0]}"], cwd=checkout) as first:
        try:
            wait_for(lambda: "conformance" in record()["steps"] or first.poll() is not None, 1200)
        finally:
            first.send_signal(signal.SIGTERM)
    cut_short = record()
    assert cut_short["status"] == "unfinished"

    with (checkout / "testbed/model/schemes.py").open("a") as schemes:
        schemes.write(SLOW_CHECKS)
    assert night(tags[0], "--resume").returncode == 0
    good = record()
    assert (good["name"], good["status"]) == (cut_short["name"], "passed")
    assert good["steps"]["bench"] == cut_short["steps"]["bench"]
    assert good["steps"]["conformance"]["sources"] == cut_short["sources"]
    assert all(step["seconds"] > 0 < step["cpu_seconds"] for step in good["steps"].values())
    assert "csmith: 1 cases" in (latest / "conformance.txt").read_text()

    slowed = night(tags[1])
    assert slowed.returncode == 1
    assert "REGRESSION: overhead mtss mean time was" in slowed.stdout
    bad = record()
    assert bad["baseline"] == good["name"]
    assert bad["steps"]["bench"]["status"] == "passed"
    assert bad["figures"]["Time overhead"] > good["figures"]["Time overhead"] + 0.1
    failed = ET.parse(latest / "junit.xml").findall("*/testcase[failure]")
    assert "overhead mtss mean time" in [case.get("name") for case in failed]
    page = (latest / "report.html").read_text()
    assert f"Regressions since the night {good['name']}" in page
    trends = page.partition('<section id="trends">')[2].partition("</section>")[0]
    assert good["name"] in trends
    assert bad["name"] in trends
    assert "<svg" in trends


def test_the_image_holds_all_that_the_soak_imports(built, tmp_path):
    command = steps.commands(Scope(), tmp_path)["soak"]
    command[command.index(sys.executable)] = "python"
    listed = docker("run", "--rm", f"--workdir={image.SOURCE}", built, *command, "--collect-only")
    assert "test_soak.py::test_soak" in listed

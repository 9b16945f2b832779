"""spin explores every state of lending.pml, whole and with each protection taken out."""

import re
import subprocess
from pathlib import Path

import pytest

MODEL = Path(__file__).with_name("lending.pml")
PROTECTIONS = sorted(set(re.findall(r"#ifn?def WITHOUT_(\w+)", MODEL.read_text())))


def explore(folder: Path, *defines: str) -> str:
    """Return the verifier's report."""

    def run(*command: str | Path) -> str:
        return subprocess.run(
            command, cwd=folder, check=True, capture_output=True, text=True
        ).stdout

    run("spin", *defines, "-a", MODEL)
    run("cc", "-w", "-DSAFETY", "-DNOREDUCE", "-o", "pan", "pan.c")
    return run("./pan", "-m1000000", "-w22")


def test_the_invariant_holds_in_every_state(tmp_path):
    report = explore(tmp_path)
    assert "errors: 0" in report, report
    assert "max search depth too small" not in report and "not completed" not in report
    # Every statement but the end of each endless loop was reached.
    assert re.findall(r"state \d+, (.*)", report) == ['"-end-"'] * 3, report
    print(re.search(r"\d+ states, stored", report)[0])


@pytest.mark.parametrize("protection", PROTECTIONS)
def test_spin_finds_the_race_without_each_protection(tmp_path, protection):
    assert "pan:1: assertion violated" in explore(tmp_path, f"-DWITHOUT_{protection}")

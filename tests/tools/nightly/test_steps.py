"""What a night makes of steps that fail. Shell commands stand for the steps."""

import json
import xml.etree.ElementTree as ET

import pytest

from testbed.model.errors import InputError
from tools.nightly import night, steps
from tools.nightly.record import Order, Scope

VERDICT = {"suite": "csmith", "name": "<1>", "level": "-O2", "result": "passed"}


@pytest.fixture
def run(env, tmp_path, monkeypatch):
    def run_night(scripts, action=None):
        def commands(_scope, folder):
            return {name: ["sh", "-c", f'cd "$0"; {s}', folder] for name, s in scripts.items()}

        monkeypatch.setattr(steps, "commands", commands)
        return night.run(
            tmp_path, Order(scope=Scope(), fail_above=0.1, action=action, image="none")
        )

    return run_night


def test_a_failed_step_loses_nothing_of_the_others_and_can_be_retried(run, tmp_path):
    flaky = "[ -e tried ] || { touch tried; exit 3; }; echo '<counts>'"
    first = run({"bench": "echo broken >&2; exit 1", "soak": flaky})
    assert first.status == "failed"
    assert [(s.status, s.attempts) for s in first.steps.values()] == [("failed", 1), ("passed", 2)]
    assert "&lt;counts&gt;" in (tmp_path / "latest" / "report.html").read_text()
    [failure] = ET.parse(tmp_path / "latest" / "junit.xml").findall("*/*/failure")
    assert failure.text == "broken\n"

    again = run({"bench": "true", "soak": "false"}, "retry")
    assert (again.name, again.status) == (first.name, "passed")


def test_fewer_passed_cases_fail_each_night_until_that_is_accepted(run):
    good = run({"conformance": f"echo '{json.dumps(VERDICT)}' >conformance.jsonl"})
    for _ in range(2):
        bad = run({"conformance": "true"})
        assert (bad.status, bad.baseline) == ("failed", good.name)
        assert [check.name for check in bad.regressions()] == ["csmith cases passed"]
    assert run({"conformance": "false"}, "accept").status == "passed"
    after = run({"conformance": "true"})
    assert (after.status, after.baseline) == ("passed", bad.name)


def test_there_must_be_a_night_to_retry(run):
    with pytest.raises(InputError, match="no night"):
        run({}, "retry")

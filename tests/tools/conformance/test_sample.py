"""A seeded sample of what `make conformance` runs, and that the runner can tell a failure."""

import random
from itertools import islice
from pathlib import Path

import pytest

from testbed.host.environment import Environment
from tests.boards import board_under_test
from tools.conformance.cases import Case
from tools.conformance.suites import SUITES, try_batch
from tools.conformance.trial import try_cases


@pytest.mark.every_board
def test_torture_sample(env: Environment) -> None:
    suite = SUITES["torture"]
    keys = list(suite.keys(env))
    assert len(keys) > 4500
    verdicts = try_batch(env, board_under_test(), suite, random.Random(1).sample(keys, 40))
    assert [verdict for verdict in verdicts if verdict.result == "failed"] == []
    passed = [verdict for verdict in verdicts if verdict.result == "passed"]
    assert len(passed) >= 35
    assert all(verdict.overflows for verdict in passed)


def test_csmith_sample(env: Environment) -> None:
    suite = SUITES["csmith"]
    verdicts = try_batch(env, board_under_test(), suite, list(islice(suite.keys(env), 12)))
    assert [verdict for verdict in verdicts if verdict.result == "failed"] == []
    assert sum(verdict.result == "passed" for verdict in verdicts) >= 5


_CHECKED = "#ifdef __MTSS__\n{}\n#else\nint main(void) {{ return 0; }}\n#endif\n"
_PROGRAMS = {
    "sound": "int main(void) { return 0; }",
    "broken": "int main(void) { return }",
    "endless": "int main(void) { for (;;); }",
    "exits": _CHECKED.format("int main(void) { return 1; }"),
    "prints": _CHECKED.format('int main(void) { __builtin_puts("more"); }'),
    "refused": _CHECKED.format('int main(void) { __asm__("mov sp, r0"); }'),
}


def test_each_program_gets_its_own_verdict(env: Environment, tmp_path: Path) -> None:
    cases = []
    for name, text in _PROGRAMS.items():
        (source := tmp_path / f"{name}.c").write_text(text)
        cases.append(Case(name, "-O2", source, ("-O2",), most_instructions=100_000))
    verdicts = try_cases(env, board_under_test(), "own", cases, tmp_path)
    assert {verdict.name: (verdict.result, verdict.reason) for verdict in verdicts} == {
        "sound": ("passed", ""),
        "broken": ("left out", "does not build under none"),
        "endless": ("left out", "runs for more than 100,000 instructions"),
        "exits": ("failed", "failed with ample stack"),
        "prints": ("failed", "other output with ample stack"),
        "refused": ("failed", "does not build under mtss"),
    }

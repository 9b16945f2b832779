"""Reading a test's directives, and resuming from the journal."""

from dataclasses import replace
from pathlib import Path

import pytest

from testbed.model.errors import InputError
from tools.conformance.cases import Verdict
from tools.conformance.directives import Wishes, read_directives
from tools.conformance.journal import Journal

SKIPS = "skips itself on this target"


@pytest.mark.parametrize(
    ("directive", "options", "skip"),
    [
        ('dg-options "-fa -fb"', ("-fa", "-fb"), ""),
        ('dg-options { "-fa" }', ("-fa",), ""),
        ('dg-additional-options "-fa" { target arm*-*-* }', ("-fa",), ""),
        ('dg-options "-fa" { target { { sh-*-* arm*-*-* } && ia32 } }', (), ""),
        ("dg-require-effective-target int128", (), "needs int128"),
        ("dg-require-effective-target alloca", (), ""),
        ("dg-do run { target int128 }", (), "needs int128"),
        ('dg-skip-if "why" { ! { sh-*-* vax-*-* } }', (), SKIPS),
        ('dg-skip-if "why" { *-*-* } { "-O1" "-O2" } { "" }', (), SKIPS),
        ('dg-skip-if "why" { *-*-* } "-O1" ""', (), ""),
        ('dg-skip-if "why" { *-*-* } { "*" } { "-O2" }', (), ""),
    ],
)
def test_directives(directive: str, options: tuple[str, ...], skip: str) -> None:
    text = f"/* {{ {directive} }} */\nint main(void) {{ }}"
    assert read_directives(text, ["-O2"]) == Wishes(options, skip)


def test_a_journal_survives_a_cut_line_and_keeps_the_last_verdict(tmp_path: Path) -> None:
    path = tmp_path / "journal"
    failed = Verdict("suite", "a.c", "-O2", "failed")
    Journal(path).add([failed])
    path.write_text(path.read_text() + '{"suite": "su')
    Journal(path).add([passed := replace(failed, result="passed")])
    assert Journal(path).of("suite") == {("a.c", "-O2"): passed}


def test_another_file_is_refused_and_left_alone(tmp_path: Path) -> None:
    (path := tmp_path / "notes").write_text("mine\nall mine")
    with pytest.raises(InputError, match="cannot serve as a journal"):
        Journal(path)
    assert path.read_text() == "mine\nall mine"

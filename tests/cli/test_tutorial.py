"""docs/tutorial.md: its commands are typed into a terminal, and must print what it shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.machine.debug.support import ask, exit_status, on_terminal

ROOT = Path(__file__).parents[2]
PROMPT = "(gdb) "
SESSIONS = re.findall(
    r"^```console\n\$ (.*?)\n(.*?)^```",
    (ROOT / "docs" / "tutorial.md").read_text(),
    re.MULTILINE | re.DOTALL,
)
_FIGURE = r"[1-9](?:[\d,.]*\d)?|0\.\d+"
_LOOSE = re.compile(rf"(\.\.\.|0x[0-9a-f]+|{_FIGURE}|[ \t]+|─+)")


def pattern(shown: str) -> str:
    """`...` is any text. Addresses and figures may move, but not to or from 0; words may not."""

    def piece(text: str) -> str:
        if text == "...":
            return ".*"
        if not _LOOSE.fullmatch(text):
            return re.escape(text)
        if text[0] in " \t─":
            return "─+" if text[0] == "─" else r"[ \t]+"
        return "0x[0-9a-f]+" if text.startswith("0x") else f"(?:{_FIGURE})"

    return "".join(
        r"(?:.*\n)*?" if line == "..." else "".join(map(piece, _LOOSE.split(line))) + r" *\n"
        for line in shown.splitlines()
    )


def assert_shows(shown: str, printed: str) -> None:
    # A progress line ends by returning to the margin, to be overwritten.
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in printed.split("\n")]
    screen = re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", "\n".join(lines)).lstrip("\n")
    assert re.fullmatch(pattern(shown), screen), f"shown:\n{shown}\nprinted:\n{screen}"


def test_the_comparison_is_loose_only_in_figures_and_omissions() -> None:
    shown = "...\nuart  ok  7,222  0\n"
    assert_shows(shown, "one\ntwo\nuart ok 13 0\n")
    for wrong in ("uart failed 13 0\n", "uart ok 0 0\n", "uart ok 13 1\n", "uart ok 13 0\nmore\n"):
        with pytest.raises(AssertionError):
            assert_shows(shown, wrong)
    assert {command.split()[1] for command, _ in SESSIONS} == {"run", "debug", "size"}


@pytest.mark.usefixtures("env")
@pytest.mark.parametrize(("command", "shown"), SESSIONS, ids=[each[0] for each in SESSIONS])
def test_a_command_prints_what_the_page_shows(
    command: str, shown: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "tutorial", tmp_path / "tutorial"))
    opening, *exchanges = shown.split(PROMPT)
    with on_terminal(*shlex.split(command)[1:]) as terminal:
        terminal.timeout = 900
        if not exchanges:
            assert exit_status(terminal) == ("--scheme none" in command)
            assert_shows(opening, terminal.before)
            return
        terminal.expect_exact(PROMPT)
        assert_shows(opening, terminal.before)
        for exchange in exchanges[:-1]:
            typed, _, answer = exchange.partition("\n")
            assert_shows(answer, ask(terminal, typed))
        terminal.sendline(exchanges[-1].strip())
        assert exit_status(terminal) == 0

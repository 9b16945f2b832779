"""`testbed run` and the Python API, on the real machine."""

import json
import os
import shlex
import xml.etree.ElementTree as ET

import pexpect
import pytest

import testbed
from tests.boards import board_under_test
from tests.cli.support import COMMAND, cli

ECHO = r"""
#include <stdio.h>
int main(int argc, char **argv)
{
    printf("%s|\033[2J[red]x[/red]\xff\rfake  ok\n", argv[argc - 1]);
    return 0;
}
"""
RUNAWAY = """
volatile int more = 1;
int dive(int n) { volatile int mine = n; return more ? dive(n + 1) + mine : 0; }
int main(void) { return dive(0) + 1; }
"""
NAME = '=it\'s "$(x)" <b>[bold]'


@pytest.fixture(autouse=True)
def project(env, tmp_path, monkeypatch):
    (tmp_path / "echo.c").write_text(ECHO)
    (tmp_path / "runaway.c").write_text(RUNAWAY)
    (tmp_path / "my w.toml").write_text(
        '[[task]]\nname = "echo"\nsources = ["echo.c"]\nargs = ["$(id) \'a\' <b>"]\n'
        f'[[task]]\nname = {json.dumps(NAME)}\nsources = ["runaway.c"]\n'
    )
    monkeypatch.chdir(tmp_path)


def test_a_failed_run_explains_itself_and_text_stays_text(tmp_path):
    done = cli("run", "my w.toml", "--seed", 3, "--json", "-", "--junit", "j.xml")
    assert done.returncode == 1
    statuses = [(task["name"], task["status"]) for task in json.loads(done.stdout)["tasks"]]
    assert statuses == [("echo", "ok"), (NAME, "out-of-stack")]
    assert [c.get("name") for c in ET.parse(tmp_path / "j.xml").iter("testcase")] == ["echo", NAME]
    assert r"  | $(id) 'a' <b>|\x1b[2J[red]x[/red]\xff\x0dfake  ok" in done.stderr.split("\n")
    assert "\x1b" not in done.stderr
    assert f"{NAME}: out-of-stack" in done.stderr
    assert "dive at " in done.stderr
    assert shlex.split(done.stderr.splitlines()[-1]) == [
        *("testbed", "debug", "my w.toml", "--task", NAME),
        *("--scheme", "mtss", "--board", board_under_test().name, "--seed", "3"),
    ]


@pytest.mark.parametrize("no_color", ["", "1"])
def test_colour_on_a_terminal(no_color):
    variables = os.environ | {"TERM": "xterm", "NO_COLOR": no_color}
    output, code = pexpect.run(
        shlex.join([*COMMAND, "run", "echo.c"]), env=variables, withexitstatus=True, timeout=120
    )
    assert code == 0
    assert (b"\x1b[32mok" in output) == (not no_color)


def test_a_compile_error_exits_with_2(tmp_path):
    (tmp_path / "bad.c").write_text("int main(void) { return oops; }")
    done = cli("run", "bad.c")
    assert done.returncode == 2
    assert "oops" in done.stderr
    assert "Traceback" not in done.stderr


def test_files_that_are_no_tasks_point_to_a_manifest(tmp_path):
    (tmp_path / "helper.c").write_text("int twice(int n) { return 2 * n; }")
    (tmp_path / "program").write_bytes(b"\x7fELF\x8c")
    for name, advice in (("helper.c", "`sources`"), ("program", "`binary`")):
        done = cli("run", name)
        assert (done.returncode, advice in done.stderr) == (2, True)


@pytest.mark.every_board
def test_python_api():
    workload = testbed.load_workload("echo.c", "echo.c").with_stacks([0, 8192])
    board = board_under_test().name
    result = testbed.run(workload, board=board, audit=True)
    assert (result.ok, result.board, result.audit_violations) == (True, board, 0)
    assert result.task("echo").peak_pages_borrowed > 0
    with pytest.raises(testbed.InputError, match="no scheme 'best'"):
        testbed.run(workload, scheme="best")

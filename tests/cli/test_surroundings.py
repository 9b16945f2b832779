"""Commands among closed streams, narrow locales, odd paths and a locked store."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.cli.support import COMMAND, cli

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
ODD = os.fsdecode(b"caf\xe9\x1b]0;x\x07")


@pytest.fixture(autouse=True)
def project(env, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("main.c").write_text("int main(void) { return 0; }")


def in_shell(line, **variables):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    settings = {"env": os.environ | {"PATH": path} | variables, "errors": "backslashreplace"}
    return subprocess.run(line, shell=True, capture_output=True, timeout=600, **settings)


@pytest.mark.parametrize(
    "line", ["run main.c <&- >&- 2>&-", "stack main.c --store store 2>/dev/full"]
)
def test_a_result_is_written_without_the_standard_streams(line):
    assert in_shell(f"testbed {line} --json r.json").returncode == 0
    assert json.loads(Path("r.json").read_text())["tasks"][0]["status"] == "ok"


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run main.c --json - >&-", 2, "standard stream is closed"),
        ("run main.c --json /dev/stdout >&-", 2, "standard stream is closed"),
        ("--help >/dev/full", 3, "the disk is full"),
    ],
)
def test_output_that_cannot_arrive_gets_one_line(line, code, message):
    done = in_shell(f"testbed {line}")
    assert (done.returncode, done.stderr.count("\n"), message in done.stderr) == (code, 1, True)


def test_an_ascii_locale_changes_only_what_is_shown():
    Path("entrée").write_text("lu")
    Path("écho.c").write_text(
        "#include <stdio.h>\nint main(int n, char **v) {"
        ' printf("%s %c", WORD, getc(fopen(v[1], "r"))); return 1; }'
    )
    Path("testbed.toml").write_text(
        "[[task]]\nname = 'tâche'\nsources = 'écho.c'\ncflags = ['-DWORD=\"été\"']\n"
        "args = ['entrée']\nfiles = 'entrée'"
    )
    done = in_shell("testbed run . --stack tâche=2K --json r.json --junit r.xml", **ASCII)
    (task,) = json.loads(Path("r.json").read_text())["tasks"]
    assert (done.returncode, task["stdout"], task["stack_bytes"]) == (1, "été l", 2048)
    assert r"t\xe2che  failed" in done.stdout
    assert in_shell(done.stdout.splitlines()[-1] + " --batch", **ASCII).returncode == 0
    assert "écho.c" in in_shell("testbed init -", **ASCII).stdout


def test_the_replay_line_works_for_any_path():
    Path(ODD).mkdir()
    Path(ODD, "main.c").write_text("int main(void) { __builtin_trap(); }")
    line = cli("run", Path(ODD, "main.c")).stdout.splitlines()[-1]
    done = in_shell(f"{line} --batch -ex continue -ex backtrace")
    assert (done.returncode, "Exception" in done.stderr) == (0, False), done.stderr
    assert " in main () at " in done.stdout


@pytest.mark.parametrize(
    "words", [["image", "main.c", "-o", ODD], ["init", ODD], ["compare", "a", "b", ODD]]
)
def test_a_path_cannot_drive_the_terminal(words):
    done = cli(*words)
    assert r"\x1b]0;x\x07" in done.stdout + done.stderr
    assert "\x1b" not in done.stdout + done.stderr


def test_the_wait_for_a_locked_store_is_announced_and_ctrl_c_ends_it():
    with closing(sqlite3.connect("my.db", isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        command = [*COMMAND, "bench", "main.c", "--store", "my.db"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert "Waiting for the results store my.db" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            assert (process.stderr.read(), process.wait()) == ("testbed: interrupted\n", 130)

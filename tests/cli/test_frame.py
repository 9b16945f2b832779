"""What all commands have in common: messages, exit codes, signals and completion."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.cli.support import COMMAND, cli


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_lists_the_commands():
    done = cli("--help")
    assert done.returncode == 0
    assert {"up", "run", "bench", "size", "compare"} <= set(done.stdout.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "missing.c"], "missing.c: there is no such file"),
        (["run", "a.c", "--json", "no/such/folder.json"], "is missing or read-only"),
        (["run", "a.c", "--json", "-", "--junit", "-"], "only one output can be `-`"),
        (["run", "a.c", "--stack", "b=1K"], "no task is called 'b'"),
        (["bench", "a.c", "--scheme", "none", "--experiment", "prs"], "does not apply to none"),
    ],
)
def test_wrong_input_exits_with_2(arguments, message):
    Path("a.c").touch()
    done = cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    "line",
    ["run --json a.c b.c", "run --junit a.c b.c", "bench --json w.toml", "report -o a.c"],
)
def test_a_result_never_replaces_a_source_or_a_manifest(line):
    files = [Path(name) for name in ("a.c", "b.c", "w.toml")]
    for file in files:
        file.write_text("mine")
    done = cli(*line.split())
    assert done.returncode == 2
    assert "the result would replace" in done.stderr
    assert {file.read_text() for file in files} == {"mine"}


def test_init_never_overwrites():
    assert cli("init").returncode == 0
    assert "[[task]]" in Path("testbed.toml").read_text()
    Path("testbed.toml").write_text("mine")
    assert cli("init").returncode == 2
    assert Path("testbed.toml").read_text() == "mine"


def test_a_full_disk():
    with Path("/dev/full").open("w") as full:
        done = cli("init", "-", stdout=full)
    assert done.returncode == 3
    assert done.stderr.startswith("testbed: the disk is full")
    assert done.stderr.count("\n") == 1


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = cli("init", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


@pytest.mark.parametrize(
    ("number", "message"), [(signal.SIGINT, "interrupted"), (signal.SIGTERM, "stopped by SIGTERM")]
)
def test_signals(number, message):
    os.mkfifo("w.toml")
    process = subprocess.Popen([*COMMAND, "run", "w.toml"], stderr=subprocess.PIPE, text=True)
    with Path("w.toml").open("w"):  # Returns once the command is reading its manifest.
        process.send_signal(number)
        errors = process.communicate()[1]
    assert (process.returncode, errors) == (128 + number, f"testbed: {message}\n")


def test_completion_offers_bundled_workloads():
    request = {"_TESTBED_COMPLETE": "bash_complete", "COMP_WORDS": "testbed run fi"}
    assert cli(env=os.environ | request | {"COMP_CWORD": "2"}).stdout == "plain,field\n"

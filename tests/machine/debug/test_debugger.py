"""`testbed debug`, with the real gdb."""

import re
import shlex
import socket
import time
from pathlib import Path

import pytest

from testbed.host.environment import Environment
from tests.boards import board_under_test
from tests.cli.support import cli
from tests.guest.support import c_file
from tests.machine.debug.support import ask, exit_status, on_terminal, write_workload


def frames(backtrace: str) -> list[str]:
    return re.findall(r"^#\d+ +(?:0x\w+ in )?(\S+) \(", backtrace, re.MULTILINE)


def batch(*words: object, commands: list[str]) -> str:
    done = cli("debug", *words, "--batch", *(w for line in commands for w in ("-ex", line)))
    assert done.returncode == 0, done.stderr
    assert not re.search("Python Exception|Invalid state", done.stderr)
    return done.stdout


def test_a_session_on_a_terminal(tmp_path: Path) -> None:
    with on_terminal("debug", write_workload(tmp_path)) as gdb:
        gdb.expect_exact("(gdb) ")
        assert re.search(r"main \(\) at .*deep.c:19\s+19\s+printf", gdb.before)

        ask(gdb, "mtss break overflow deep")
        for _ in range(3):
            assert "Task deep overflows, in descend" in ask(gdb, "continue")
        assert frames(ask(gdb, "backtrace -no-filters")).count("__morestack") >= 3
        calls = frames(ask(gdb, "backtrace"))
        assert (set(calls[:-1]), calls[-1]) == ({"descend"}, "main")
        assert re.search(r"deep +running +256 +[1-9]\d* +[1-9]\d* +0", ask(gdb, "mtss tasks"))
        assert "lent to deep" in ask(gdb, "mtss pages")

        ask(gdb, "delete")
        ask(gdb, "set var waiting = 1")
        gdb.sendline("continue")
        gdb.expect_exact("deep | sum 57")
        time.sleep(2)  # Until the other task has ended, the interrupt may land in either.
        gdb.sendintr()
        gdb.expect_exact("SIGINT")
        gdb.expect_exact("(gdb) ")
        assert frames(ask(gdb, "backtrace"))[-1] == "main"

        ask(gdb, "set var waiting = 0")
        assert "deep: ok" in ask(gdb, "continue")
        gdb.sendline("quit")
        assert exit_status(gdb) == 0


@pytest.mark.every_board
def test_stepping_is_the_same_on_borrowed_pages(tmp_path: Path) -> None:
    shown = {}
    for stack in (256, 8192):
        commands = ["step", "next", "step", "tbreak leaf", "continue", "finish"]
        commands += ["next"] * 4 + ["backtrace", "finish", "next", "backtrace"]
        text = batch(write_workload(tmp_path, stack=stack), commands=commands)
        assert "__morestack" not in text
        assert re.search(r"Value returned is \$\d+ = 42", text)
        shown[stack] = re.findall(r"^\d+\t.*", text, re.MULTILINE), frames(text)
    assert shown[256] == shown[8192]


@pytest.mark.every_board
def test_a_failed_runs_line_replays_it(tmp_path: Path) -> None:
    manifest = write_workload(tmp_path)
    for options, message in (
        (["--scheme", "detect"], "Task deep is out of stack, in descend"),
        (["--scheme", "none", "--audit"], "audit: task 'deep' wrote"),
    ):
        failed = cli("run", manifest, "--seed", 3, *options)
        words = shlex.split(failed.stdout.splitlines()[-1])
        assert (failed.returncode, words[:2]) == (1, ["testbed", "debug"])
        text = batch(*words[2:], commands=["mtss break out-of-stack", "continue", "backtrace"])
        assert message in text
        assert frames(text)[-2:] == ["descend", "main"]
        assert set(re.findall(r"wrote 0x\w+", text)) == set(
            re.findall(r"wrote 0x\w+", failed.stdout)
        )


def test_the_chosen_task_stops_at_its_main_and_at_its_crash() -> None:
    first = c_file("int main(void) { return 0; }", "first.c")
    second = c_file(
        """
        int *volatile nowhere;
        int main(void)
        {
            *nowhere = 1;
            __builtin_trap();
        }""",
        "second.c",
    )
    text = batch(first, second, "--task", "second", commands=["continue", "continue", "bt"])
    assert re.search(r"main \(\) at \S*second.c.*Task second dies of.*in main", text, re.S)
    if board_under_test().machine.traps_null:
        assert re.search(r"signal 11.*\n.*\n4\s+\*nowhere = 1", text)
    else:
        assert re.search("null pointer.*dies of signal 4", text, re.S)
    assert "first.c" not in text


def test_an_unknown_task_is_refused(tmp_path: Path) -> None:
    done = cli("debug", write_workload(tmp_path), "--task", "nobody")
    assert (done.returncode, "deep, left, right" in done.stderr) == (2, True)


def test_another_gdb_is_served_on_loopback(env: Environment, tmp_path: Path) -> None:
    manifest = write_workload(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert cli("debug", manifest, "--listen", port).returncode == 2
    with on_terminal("debug", manifest, "--listen", port) as server:
        server.expect(r"(gdb-multiarch -x .*?)\r\n")
        listening = re.findall(rf"(\w+):{port:04X} 0+:0000 0A", Path("/proc/net/tcp").read_text())
        assert listening == ["0100007F"]
        words = shlex.split(server.match[1])
        done = env.run([*words, "-batch", "-ex", "backtrace", "-ex", "kill"])
        assert frames(done.stdout.decode()) == ["main"]
        assert exit_status(server) == 0

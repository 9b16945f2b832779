"""`testbed shell` and `testbed image`."""

import shlex
from pathlib import Path

import pytest

from testbed.host.environment import Environment
from tests.cli.support import cli
from tests.guest.support import c_file
from tests.machine.debug.support import ask, exit_status, on_terminal, write_workload

PROMPT = "guest# "


def test_the_shell_runs_tasks_and_shows_files(tmp_path: Path) -> None:
    (tmp_path / "note.txt").write_text("a note\n")
    with on_terminal("shell", write_workload(tmp_path, files=["note.txt"])) as shell:
        shell.expect_exact(PROMPT)
        assert "deep" in ask(shell, "tasks", PROMPT)
        assert ask(shell, "run deep", PROMPT) == "sum 57\ndeep: ok\n"
        assert "right: ok" in ask(shell, "run", PROMPT)
        assert "no task 'nobody'" in ask(shell, "run nobody", PROMPT)
        assert "no command 'rm'" in ask(shell, "rm", PROMPT)
        ask(shell, "cd /tasks/0", PROMPT)
        assert ask(shell, "ls", PROMPT).split() == ["7", "note.txt"]
        assert ask(shell, "cat note.txt", PROMPT) == "a note\n"
        shell.sendline("exit")
        assert exit_status(shell) == 0


@pytest.mark.every_board
def test_the_shell_takes_commands_from_a_pipe(tmp_path: Path) -> None:
    done = cli("shell", write_workload(tmp_path), input="echo one  two\nrun 0")
    assert done.returncode == 0, done.stderr
    assert {"one two", "deep: ok"} <= set(done.stdout.splitlines())


def test_ctrl_c_in_the_shell_stops_only_the_tasks() -> None:
    source = '#include <stdio.h>\nint main(void) { puts("spinning"); for (;;) continue; }'
    with on_terminal("shell", c_file(source, "spin.c")) as shell:
        shell.expect_exact(PROMPT)
        ask(shell, "run", "spinning")
        shell.sendintr()
        shell.expect_exact("spin: stopped before its end")
        shell.expect_exact(PROMPT)
        shell.sendeof()
        assert exit_status(shell) == 0


@pytest.mark.every_board
def test_an_image_boots_with_the_printed_command(env: Environment, tmp_path: Path) -> None:
    folder = tmp_path / "my image, é"
    done = cli("image", write_workload(tmp_path), "-o", folder)
    assert done.returncode == 0, done.stderr
    printed = env.run(shlex.split(done.stdout), timeout=120)
    moved = env.run([folder.rename(tmp_path / "moved") / "run.sh"], timeout=120)
    for boot in (printed, moved):
        assert boot.returncode == 0, boot.stderr
        assert boot.stdout.splitlines()[:4] == [b"sum 57", b"deep: ok", b"left: ok", b"right: ok"]

"""Runs `testbed cc` and the host's build tools, and then the programs that they make."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from testbed.model.manifest import Task
from tests.boards import board_under_test
from tests.cli.support import cli
from tests.guest.support import assert_ok, run_tasks

CC = "testbed cc"
PATH = f"{Path(sys.executable).parent}:{os.environ['PATH']}"

MAIN = '#include <stdio.h>\nint half(int);\nint main(void) { printf("%d", half(84)); }\n'
HALF = "int half(int x) { return x / 2; }\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def host(folder, *command, **variables):
    variables = os.environ | {"PATH": PATH} | variables
    done = subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def cc(folder, line, **options):
    """Run `testbed cc`, which must succeed."""
    done = cli("cc", *line.split(), cwd=folder, **options)
    assert done.returncode == 0, done.stderr
    return done


def stock_gcc(env, folder, line):
    """Run Debian's compiler, which is the same release without our patches."""
    done = env.run(["arm-none-eabi-gcc", *board_under_test().cflags, *line.split()], cwd=folder)
    assert done.returncode == 0, done.stderr.decode()


def output_of(env, binary, *args):
    """What `binary` prints, which must be the same on a large stack and on borrowed pages."""
    task = Task("task", binary=binary, args=args, stack=65536, folder=binary.parent)
    plain = run_tasks(env, task, scheme="none")
    shared = run_tasks(env, replace(task, stack=0), pool=65536, audit=True)
    assert_ok(plain)
    assert_ok(shared)
    assert plain.tasks[0].checks == 0
    assert shared.tasks[0].overflows > 0
    assert plain.tasks[0].stdout == shared.tasks[0].stdout
    return plain.tasks[0].stdout

"""A workload to debug, and the `testbed` command on a terminal."""

import os
from pathlib import Path

import pexpect

from tests.cli.support import COMMAND
from tests.guest.support import c_file

PATIENCE = 180

DEEP = r"""
    #include <stdio.h>
    #include <unistd.h>
    volatile int waiting;
    int leaf(int n)
    {
        volatile char frame[200];
        frame[0] = n;
        return frame[0] + 40;
    }
    int descend(int n)
    {
        volatile char frame[200];
        frame[0] = n;
        int below = n ? descend(n - 1) : leaf(2);
        return below + frame[0];
    }
    int main(void)
    {
        printf("sum %d\n", descend(5));
        fflush(stdout);
        while (waiting)
            continue;
        return 0;
    }
"""


def write_workload(folder: Path, **settings: object) -> Path:
    """Write a manifest in which `deep` must borrow from two lenders. `settings` are `deep`'s."""
    deep = {"stack": 256, "cflags": ["-O0"], **settings}
    idle = c_file("int main(void) { return 0; }")
    lines = ["[[task]]", 'name = "deep"', f'sources = ["{c_file(DEEP, "deep.c")}"]']
    lines += [f"{key} = {value!r}" for key, value in deep.items()]
    for name in ("left", "right"):
        lines += ["[[task]]", f'name = "{name}"', f'sources = ["{idle}"]']
    manifest = folder / "demo.toml"
    manifest.write_text("\n".join(lines))
    return manifest


def on_terminal(*words: object) -> pexpect.spawn:
    return pexpect.spawn(
        COMMAND[0],
        [*COMMAND[1:], *map(str, words)],
        encoding="utf-8",
        timeout=PATIENCE,
        dimensions=(500, 200),
        env={**os.environ, "TERM": "dumb"},
    )


def ask(terminal: pexpect.spawn, line: str, prompt: str = "(gdb) ") -> str:
    """Type a line, and return what is printed before the next prompt."""
    terminal.sendline(line)
    terminal.expect_exact(prompt)
    return terminal.before.replace("\r", "").partition("\n")[2]


def exit_status(terminal: pexpect.spawn) -> int | None:
    terminal.expect(pexpect.EOF)
    terminal.close()
    return terminal.exitstatus

"""A small workload, and ways to watch a sweep and the containers that make it."""

import json
import sqlite3
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tests.cli.support import COMMAND

# Workers can see none of these files: the header, the input file and the standard input.
FILES = {
    "depth.h": "#define DEPTH 30\n",
    "data/letter": "q",
    "input": "z",
    "task.c": """
        #include <fcntl.h>
        #include <unistd.h>
        #include "depth.h"
        static __attribute__((noinline)) unsigned dive(unsigned n)
        {
            volatile unsigned frame[16];
            frame[n % 16] = n;
            return n ? dive(n - 1) * 3 + frame[n % 16] : 0;
        }
        int main(int argc, char **argv)
        {
            char text[2] = {'a' + dive(DEPTH + 10 * argc) % 26};
            for (volatile int i = 0; i < 20000; i++)
                continue;
            if (read(argc > 1 ? open(argv[1], O_RDONLY) : 0, text + 1, 1) != 1)
                return 1;
            return write(1, text, 2) != 2;
        }
    """,
    "testbed.toml": """
        name = "pair"
        [[task]]
        name = "low"
        sources = "task.c"
        stdin = "input"
        [[task]]
        name = "high"
        sources = "task.c"
        files = "data"
        args = ["data/letter"]
    """,
    "fails.c": "int main(void) { return 7; }",
    "endless/task.c": "int main(void) { for (;;); }",
    "endless/testbed.toml": 'timeout = 3600\n[[task]]\nname = "endless"\nsources = "task.c"\n',
}


def write_workload(folder: Path) -> Path:
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


class Bench:
    """A `testbed bench` that is under way."""

    def __init__(self, process: subprocess.Popen, folder: Path) -> None:
        self.process, self._folder = process, folder

    def said(self) -> str:
        return (self._folder / "log").read_text()

    def stored(self) -> dict[str, int]:
        """Each run's row. A run that was stored again would have a new one."""
        try:
            address = f"{(self._folder / 'store').as_uri()}?mode=rw"
            with closing(sqlite3.connect(address, 60, uri=True)) as store:
                return dict(store.execute("SELECT key, rowid FROM runs"))
        except sqlite3.OperationalError:
            return {}

    def until(self, condition: Callable[[], object]) -> None:
        wait_for(lambda: condition() or self.process.poll() is not None)
        assert self.process.poll() is None, self.said()

    def document(self, exit_code: int = 0) -> dict:
        assert self.process.wait(600) == exit_code, self.said()
        assert "Traceback" not in self.said()
        return json.loads((self._folder / "json").read_text())


@contextmanager
def bench(folder: Path, *arguments: object, **options) -> Iterator[Bench]:
    """Start a bench that keeps its store and its output in `folder`."""
    folder.mkdir(exist_ok=True)
    files = ("--store", folder / "store", "--json", folder / "json")
    command = [*COMMAND, "bench", *map(str, (*arguments, *files))]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log, **options) as process,
    ):
        try:
            yield Bench(process, folder)
        finally:
            process.kill()


def wait_for(condition: Callable[[], object], seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.2)


def docker(*arguments: object) -> str:
    done = subprocess.run(
        ["docker", *map(str, arguments)], capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def processes(container: str, *words: str) -> list[int]:
    """The container's processes that have a word in their command line, by their ids there."""
    script = 'for p in /proc/[0-9]*; do echo "${p#/proc/} $(tr "\\0\\n" "  " <$p/cmdline)"; done'
    lines = docker("exec", container, "sh", "-c", f"{script} 2>/dev/null; true").splitlines()
    return [int(line.split()[0]) for line in lines if any(word in line for word in words)]

"""A gdb that is driven over GDB/MI.

pygdbmi parses the records. Its controller is not used: it guesses from pauses where an answer
ends, and spins when gdb dies.
"""

import itertools
import os
import re
import select
import time
from pathlib import Path
from typing import Any, Self

from pygdbmi.gdbmiparser import parse_response

from testbed.host.environment import Environment
from testbed.machine.qemu import PATIENCE
from testbed.model.errors import MachineryError

PROGRAM = "gdb-multiarch"
SETTINGS = (
    "set debuginfod enabled off",
    "set auto-load off",
    "set index-cache enabled off",
    "set confirm off",
    f"set remotetimeout {PATIENCE:.0f}",
    "set breakpoint always-inserted on",
)
"""What every gdb of ours needs, driven or interactive."""
_DRIVEN_SETTINGS = (
    "set mi-async on",
    "maintenance set worker-threads 0",
    # Unwinding reads code at every frame: take it from the file, not from QEMU.
    "set trust-readonly-sections on",
)

Record = dict[str, Any]


class GdbError(MachineryError):
    """gdb refused a command."""


class Gdb:
    """One gdb process. It is readable, for `select`, when it has something to say."""

    def __init__(self, env: Environment, folder: Path) -> None:
        """Start gdb in `folder`, against which it resolves file names."""
        options = [word for each in (*SETTINGS, *_DRIVEN_SETTINGS) for word in ("-iex", each)]
        # With no data of its own gdb loads no Python modules, and starts in half the time.
        command = [PROGRAM, "-nx", "-q", "--data-directory=.", "--interpreter=mi3", *options]
        self.process = env.spawn(command, cwd=folder)
        self._tokens = itertools.count(1)
        self._unread = b""
        self._answers: dict[int, Record] = {}
        self._stops: list[Record] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.close()

    def fileno(self) -> int:
        """Return the descriptor on which gdb speaks."""
        return self.process.stdout.fileno()

    def command(self, text: str) -> Record:
        """Run an MI command and return its results."""
        token = next(self._tokens)
        try:
            self.process.stdin.write(f"{token}{text}\n".encode())
        except BrokenPipeError:
            raise self._death() from None
        deadline = time.monotonic() + PATIENCE
        while token not in self._answers:
            self._receive_by(deadline)
        answer = self._answers.pop(token)
        if answer["message"] == "error":
            raise GdbError(f"gdb refused `{text}`: {answer['payload']['msg']}")
        return answer["payload"] or {}

    def console(self, text: str) -> None:
        """Run a command of gdb's own language that has no quotes in it."""
        self.command(f'-interpreter-exec console "{text}"')

    def evaluate(self, expression: str) -> str:
        """Return a C expression's value as gdb prints it."""
        return str(self.command(f'-data-evaluate-expression "{expression}"')["value"])

    def number(self, expression: str) -> int:
        """Return the value of an integer or pointer expression."""
        return int(self.evaluate(f"(unsigned long)({expression})"))

    def fields(self, expression: str) -> dict[str, int]:
        """Return the members of a structure of integers."""
        members = re.findall(r"(\w+) = (\d+)", self.evaluate(expression))
        return {name: int(value) for name, value in members}

    def registers(self, count: int) -> list[int]:
        """Return the first `count` registers."""
        numbers = " ".join(map(str, range(count)))
        values = self.command(f"-data-list-register-values x {numbers}")["register-values"]
        return [int(register["value"], 16) for register in values]

    def take_stop(self) -> Record | None:
        """Return the oldest report that the guest stopped, if there is one."""
        return self._stops.pop(0) if self._stops else None

    def await_stop(self) -> Record:
        """Wait for a stop that is already on its way."""
        deadline = time.monotonic() + PATIENCE
        while not self._stops:
            self._receive_by(deadline)
        return self._stops.pop(0)

    def receive(self) -> None:
        """Take in what gdb has said. Blocks unless gdb is readable."""
        chunk = os.read(self.fileno(), 1 << 16)
        if not chunk:
            raise self._death()
        *lines, self._unread = (self._unread + chunk).split(b"\n")
        for line in lines:
            if line.startswith(b"*stopped"):
                self._stops.append(_parse(line)["payload"] or {})
            elif re.match(rb"\d+\^", line):
                record = _parse(line)
                self._answers[record["token"]] = record

    def _receive_by(self, deadline: float) -> None:
        poller = select.poll()
        poller.register(self, select.POLLIN)
        if not poller.poll(max(deadline - time.monotonic(), 0) * 1000):
            raise MachineryError(f"gdb has not answered for {PATIENCE:.0f} seconds")
        self.receive()

    def _death(self) -> MachineryError:
        self.process.kill()
        return MachineryError(f"gdb died in mid-run, with status {self.process.wait()}")


def _parse(line: bytes) -> Record:
    return parse_response(line.decode(errors="replace"))

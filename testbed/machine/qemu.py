"""QEMU: its command line, and a running machine with its console and monitor."""

import contextlib
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NoReturn, Self

import pexpect
from pexpect.fdpexpect import fdspawn

from testbed.host.environment import Environment
from testbed.model.boards import Machine
from testbed.model.errors import MachineryError

GDB_SOCKET = "gdb.sock"
LOOPBACK = "127.0.0.1"
PATIENCE = 120.0
"""Seconds for any step that takes milliseconds on an idle host."""

_MONITOR_SOCKET = "monitor.sock"
_PROMPT = b"(qemu) "
_CONSOLE_KEPT = 4096


def command_line(machine: Machine, boot: Sequence[str], *, interactive: bool = False) -> list[str]:
    """Return the command that loads `boot`, with the console on standard input and output.

    Guest time advances 16 ns with each instruction, so a run does not depend on the host. It
    leaps over idle spells, unless the guest is `interactive`; then Ctrl-C goes to the guest too.
    """
    return [
        *machine.qemu,
        *("-m", f"{machine.memory_bytes >> 20}M"),
        *("-nodefaults", "-no-user-config", "-no-reboot", "-display", "none"),
        *("-icount", f"shift=4,sleep={'on' if interactive else 'off'}"),
        *("-rtc", "base=2000-01-01,clock=vm"),
        *("-chardev", f"stdio,id=console,signal={'off' if interactive else 'on'}"),
        *("-serial", "chardev:console"),
        *boot,
    ]


def fill_in(word: str, facts: Mapping[str, object]) -> str:
    """Put `facts` into an argument. In a list of options, QEMU wants a path's commas doubled."""
    comma = ",," if "," in word else ","
    return word.format(**{name: str(fact).replace(",", comma) for name, fact in facts.items()})


class Qemu:
    """A machine that starts paused, and waits for gdb on a socket in its folder."""

    def __init__(
        self,
        env: Environment,
        command: Sequence[str],
        folder: Path,
        find_panic: Callable[[bytes], str | None],
        port: int | None = None,
    ) -> None:
        """Start `command`, which `command_line` made. A loopback `port` replaces the socket."""
        listen = "server=on,wait=off"
        control = ("-monitor", f"unix:{_MONITOR_SOCKET},{listen}")
        debug = ("-S", "-gdb", f"tcp:{LOOPBACK}:{port}" if port else f"unix:{GDB_SOCKET},{listen}")
        self.process = env.spawn([*command, *control, *debug], cwd=folder)
        self.console = expecter(self.process.stdout.fileno())
        self._folder = folder
        self._find_panic = find_panic
        self._printed = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.close()

    def await_ready(self) -> None:
        """Return once gdb can connect."""
        deadline = time.monotonic() + PATIENCE
        while not self._listens():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.fail()
            time.sleep(0.005)
        with self._monitor():  # It answers only when the whole machine is set up.
            pass

    def _listens(self) -> bool:
        # The socket's file appears a moment before it takes connections.
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self._folder / _MONITOR_SOCKET)) == 0

    def watch_console(self) -> None:
        """Take in what the kernel has printed. Raises if it panicked or QEMU has ended."""
        self.raise_if_panicked()
        if self.console.flag_eof:
            self.fail()

    def raise_if_panicked(self) -> None:
        """Take in what the kernel has printed, and raise if it panicked."""
        with contextlib.suppress(pexpect.EOF):
            while self._read_console():
                pass

    def fail_if_ended(self) -> None:
        """Raise with the cause if QEMU has ended, or does so in a moment."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
            self.fail()

    def fail(self) -> NoReturn:
        """Raise the error that explains why the machine stopped before its time."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.process.kill()
        status = self.process.wait()
        self.raise_if_panicked()
        if status == 0:
            raise MachineryError("the guest reset itself, or QEMU was told to quit, in mid-run")
        errors = os.read(self.process.stderr.fileno(), 1 << 16).decode(errors="replace")
        cause = f"was killed by signal {-status}" if status < 0 else f"exited with code {status}"
        last = errors.strip().splitlines()[-1:]
        raise MachineryError(": ".join([f"QEMU {cause}", *last]))

    def _read_console(self) -> bool:
        try:
            fresh = self.console.read_nonblocking(_CONSOLE_KEPT, timeout=0)
        except pexpect.TIMEOUT:
            return False
        self._printed = self._printed[-_CONSOLE_KEPT:] + fresh
        if (cause := self._find_panic(self._printed)) is not None:
            raise GuestFailure(f"the guest's kernel panicked: {cause}")
        return True

    def read_word(self, address: int) -> int:
        """Read the guest's memory without stopping it, which could disturb its timing."""
        with self._monitor() as monitor:
            monitor.sendline(b"xp /1wx %#x" % address)
            monitor.expect_exact(_PROMPT)
            return int((monitor.before or b"").split()[-1], 16)

    def request_stop(self) -> None:
        """Have the processor stop as soon as it can. gdb then reports the stop."""
        with self._monitor() as monitor:
            monitor.sendline(b"stop")
            # The echo is the last sign of life: the command itself waits for the processor.
            monitor.expect_exact(b"\r\n")
            time.sleep(0.05)

    @contextlib.contextmanager
    def _monitor(self) -> "Iterator[fdspawn[bytes]]":
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.connect(str(self._folder / _MONITOR_SOCKET))
                monitor = expecter(connection.fileno())
                monitor.expect_exact(_PROMPT)
                yield monitor
        except (OSError, pexpect.ExceptionPexpect) as error:
            self.fail_if_ended()
            raise MachineryError("QEMU has stopped answering") from error


class GuestFailure(MachineryError):
    """The guest's kernel panicked or hung."""

    def __init__(self, what: str) -> None:
        """Add the likeliest cause to `what` happened."""
        super().__init__(
            f"{what}. With no MMU a task can overwrite the kernel, by a wild pointer or an"
            " unchecked overflow; --audit or --scheme detect finds an overflow"
        )


def expecter(descriptor: int) -> "fdspawn[bytes]":
    """Return pexpect's view of one of QEMU's streams."""
    stream: fdspawn[bytes] = fdspawn(descriptor, timeout=PATIENCE, use_poll=True)
    stream.delaybeforesend = None
    return stream

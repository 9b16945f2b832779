"""A command that the agent runs. agent.py describes the protocol."""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from typing import IO, Self

from testbed.host.command_log import log_command
from testbed.model.errors import MachineryError

Word = str | os.PathLike[str]

LOST = "The build environment ended unexpectedly. Try again; `testbed doctor` checks the host."

# Once, before any thread runs: reading the mask means setting it.
_UMASK = os.umask(0o022)
os.umask(_UMASK)


class Command:
    """A running command whose three streams are file descriptors of the caller's."""

    def __init__(
        self,
        connection: socket.socket,
        argv: Sequence[Word],
        cwd: Word,
        variables: Mapping[str, str],
        streams: Sequence[int],
    ) -> None:
        self.args = [os.fspath(word) for word in argv]
        self.returncode: int | None = None
        self._connection = connection
        self._reading = threading.Lock()
        folder = os.path.abspath(cwd)
        log_command(self.args, folder)
        request = {"argv": self.args, "cwd": folder, "variables": dict(variables), "umask": _UMASK}
        try:
            with contextlib.suppress(ConnectionError):  # The read below reports it.
                socket.send_fds(connection, [b"!"], streams)
                connection.sendall(json.dumps(request).encode() + b"\n")
            failure = self._read_number()
            if failure is None:
                raise MachineryError(LOST)
            if failure:
                raise MachineryError(
                    f"Cannot start {self.args[0]} in {folder} inside the build environment: "
                    f"{os.strerror(failure)}."
                )
        except BaseException:
            connection.close()
            raise

    def _read_number(self) -> int | None:
        line = b""
        with contextlib.suppress(ConnectionError):
            while byte := self._connection.recv(1):
                if byte == b"\n":
                    return int(line)
                line += byte
        return None

    def _collect(self, timeout: float | None) -> int | None:
        if not self._reading.acquire(timeout=-1 if timeout is None else timeout):
            return self.returncode
        try:
            if self.returncode is None:
                poller = select.poll()
                poller.register(self._connection, select.POLLIN)
                if poller.poll(None if timeout is None else timeout * 1000):
                    status = self._read_number()
                    self.returncode = -signal.SIGKILL if status is None else status
                    self._connection.close()
            return self.returncode
        finally:
            self._reading.release()

    def poll(self) -> int | None:
        """The exit status (minus the signal's number after a signal), or None while it runs."""
        return self._collect(0)

    def wait(self, timeout: float | None = None) -> int:
        """The exit status. Raises subprocess.TimeoutExpired, and leaves the command running."""
        status = self._collect(None if timeout is None else max(timeout, 0))
        if status is None:
            raise subprocess.TimeoutExpired(self.args, timeout or 0)
        return status

    def send_signal(self, number: int) -> None:
        """Signals the command and the processes that it started."""
        with contextlib.suppress(OSError):
            self._connection.send(bytes([number]))

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)

    def close(self) -> None:
        """Kills the command if it still runs, and waits for its end."""
        self.kill()
        self.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Process(Command):
    """A running command with unbuffered pipes for its three streams."""

    def __init__(
        self,
        connection: socket.socket,
        argv: Sequence[Word],
        cwd: Word,
        variables: Mapping[str, str],
    ) -> None:
        (its_in, our_in), (our_out, its_out), (our_err, its_err) = os.pipe(), os.pipe(), os.pipe()
        self.stdin: IO[bytes] = os.fdopen(our_in, "wb", 0)
        self.stdout: IO[bytes] = os.fdopen(our_out, "rb", 0)
        self.stderr: IO[bytes] = os.fdopen(our_err, "rb", 0)
        try:
            super().__init__(connection, argv, cwd, variables, [its_in, its_out, its_err])
        except BaseException:
            self._close_pipes()
            raise
        finally:
            for descriptor in (its_in, its_out, its_err):
                os.close(descriptor)

    def communicate(
        self, input: bytes | None = None, timeout: float | None = None
    ) -> tuple[bytes, bytes]:
        """Feeds the input, reads both outputs to their end, and waits for the command."""
        deadline = None if timeout is None else time.monotonic() + timeout
        unsent = memoryview(input or b"")
        outputs = {self.stdout.fileno(): bytearray(), self.stderr.fileno(): bytearray()}
        poller = select.poll()
        for descriptor in outputs:
            poller.register(descriptor, select.POLLIN)
        if not self.stdin.closed:
            poller.register(self.stdin, select.POLLOUT)

        def remaining() -> float | None:
            return None if deadline is None else deadline - time.monotonic()

        unfinished = len(outputs)
        while unfinished:
            seconds = remaining()
            if seconds is not None and seconds <= 0:
                raise subprocess.TimeoutExpired(
                    self.args, timeout or 0, *map(bytes, outputs.values())
                )
            for descriptor, _ in poller.poll(None if seconds is None else seconds * 1000):
                if descriptor not in outputs:
                    unsent = self._feed(unsent)
                    if not unsent:
                        poller.unregister(descriptor)
                        self.stdin.close()
                elif chunk := os.read(descriptor, 1 << 16):
                    outputs[descriptor] += chunk
                else:
                    poller.unregister(descriptor)
                    unfinished -= 1
        self.stdin.close()
        self.wait(remaining())
        stdout, stderr = outputs.values()
        return bytes(stdout), bytes(stderr)

    def _feed(self, unsent: memoryview) -> memoryview:
        try:
            return unsent[os.write(self.stdin.fileno(), unsent[: select.PIPE_BUF]) :]
        except BrokenPipeError:
            return unsent[:0]

    def _close_pipes(self) -> None:
        for pipe in (self.stdin, self.stdout, self.stderr):
            pipe.close()

    def close(self) -> None:
        super().close()
        self._close_pipes()

"""The process inside a runtime that starts commands for the testbed.

Entering a container costs far more than a compiler call, so the testbed enters once. This file
runs under the base root's Python and uses the standard library only.

Usage: agent.py FOLDER LINGER. The agent listens on FOLDER/socket and greets each connection with
one byte. A connection either stays silent, which keeps the agent alive, or runs one command:

    testbed: one byte with stdin, stdout and stderr attached, then a line of JSON
    agent:   a line with 0, or with the errno of a failed start
    testbed: any number of bytes, each a signal for the command's process group
    agent:   a line with the exit status

A closed connection kills its command. LINGER seconds after the last one closes, the agent removes
FOLDER and ends. So nothing outlives the testbed, however the testbed ends.
"""

import contextlib
import errno
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from typing import Any

# How long the testbed that started the agent may take to connect.
FIRST_CONNECTION_SECONDS = 15


def supervise(connection: socket.socket, child: "subprocess.Popen[bytes]") -> None:
    """Forwards signals to the child's process group, and reports the child's end."""
    reaping = threading.Lock()

    def signal_group(number: int) -> None:
        # Until the child is reaped, its number cannot name another group.
        with reaping, contextlib.suppress(OSError):
            if child.returncode is None:
                os.killpg(child.pid, number)

    def report_end() -> None:
        os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)
        signal_group(signal.SIGKILL)
        with reaping, contextlib.suppress(OSError):
            connection.sendall(b"%d\n" % child.wait())

    with contextlib.suppress(OSError):
        connection.sendall(b"0\n")
    reporter = threading.Thread(target=report_end)
    reporter.start()
    with contextlib.suppress(OSError):
        while number := connection.recv(1):
            signal_group(number[0])
    signal_group(signal.SIGKILL)
    reporter.join()


def start(request: dict[str, Any], streams: list[int]) -> "subprocess.Popen[bytes]":
    stdin, stdout, stderr = streams
    return subprocess.Popen(
        request["argv"],
        cwd=request["cwd"],
        env=request["variables"],
        umask=request["umask"],
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
        start_new_session=True,
    )


def serve(connection: socket.socket) -> None:
    connection.sendall(b"!")
    _, streams, _, _ = socket.recv_fds(connection, 1, 3)
    if not streams:
        return
    try:
        with connection.makefile("rb") as lines:
            child = start(json.loads(lines.readline()), streams)
    except (OSError, ValueError) as error:
        connection.sendall(b"%d\n" % getattr(error, "errno", errno.EINVAL))
        return
    finally:
        for stream in streams:
            os.close(stream)
    supervise(connection, child)


class Agent:
    """Serves connections, and counts them."""

    def __init__(self, listener: socket.socket) -> None:
        self.listener = listener
        self.changed = threading.Condition()
        self.open = 0
        self.seen = 0

    def accept(self) -> None:
        while True:
            connection, _ = self.listener.accept()
            with self.changed:
                self.open += 1
                self.seen += 1
                self.changed.notify()
            threading.Thread(target=self.handle, args=[connection], daemon=True).start()

    def handle(self, connection: socket.socket) -> None:
        try:
            with connection, contextlib.suppress(OSError):
                serve(connection)
        finally:
            with self.changed:
                self.open -= 1
                self.changed.notify()

    def wait_until_idle(self, linger: float) -> None:
        """Returns holding the lock, so that no later connection is greeted."""
        self.changed.acquire()
        self.changed.wait_for(lambda: self.seen, FIRST_CONNECTION_SECONDS)
        while True:
            self.changed.wait_for(lambda: not self.open)
            if not self.changed.wait(linger):
                return


def main(folder: str, linger: float) -> None:
    # Commands would inherit the signals that the testbed's caller ignores.
    for number in (signal.SIGINT, signal.SIGQUIT):
        signal.signal(number, signal.SIG_DFL)
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(os.path.join(folder, "socket"))
    listener.listen(socket.SOMAXCONN)
    agent = Agent(listener)
    threading.Thread(target=agent.accept, daemon=True).start()
    agent.wait_until_idle(linger)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))

"""Loopback ports forwarded over SSH.

Fabric's own forwarding polls, moves a kilobyte at a time and cannot choose a free port.
"""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

import paramiko

from testbed.machine.qemu import LOOPBACK
from testbed.model.errors import MachineryError

_End = socket.socket | paramiko.Channel
_FAILURES = (OSError, EOFError, paramiko.SSHException)
_CHUNK = 1 << 16


def in_background(function: Callable[..., None], *arguments: object) -> None:
    """Call a function that ends when its connection does."""

    def run() -> None:
        with suppress(*_FAILURES):
            function(*arguments)

    threading.Thread(target=run, daemon=True).start()


def _copy(source: _End, target: _End) -> None:
    try:
        while data := source.recv(_CHUNK):
            target.sendall(data)
    finally:
        with closing(target):
            target.shutdown(socket.SHUT_RDWR)


def _join(local: socket.socket, channel: paramiko.Channel) -> None:
    local.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    in_background(_copy, local, channel)
    _copy(channel, local)


def offer(transport: paramiko.Transport, port: int) -> int:
    """Return a port on the host that leads to `port` here, for as long as the connection lasts."""

    def serve(channel: paramiko.Channel) -> None:
        with channel:
            _join(socket.create_connection((LOOPBACK, port)), channel)

    try:
        return transport.request_port_forward(
            LOOPBACK, 0, lambda channel, _origin, _server: in_background(serve, channel)
        )
    except paramiko.SSHException as error:
        raise MachineryError("its sshd forwards no ports; it needs AllowTcpForwarding") from error


@contextmanager
def reach(transport: paramiko.Transport, port: Callable[[], int]) -> Iterator[int]:
    """Give a port here that leads to `port()` on the host."""

    def serve(local: socket.socket, origin: tuple[str, int]) -> None:
        with local:
            _join(local, transport.open_channel("direct-tcpip", (LOOPBACK, port()), origin))

    def accept() -> None:
        while True:
            in_background(serve, *listener.accept())

    with socket.create_server((LOOPBACK, 0)) as listener:
        in_background(accept)
        try:
            yield listener.getsockname()[1]
        finally:
            listener.shutdown(socket.SHUT_RDWR)

"""SSH connections that trust only the hosts that the user already does."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import fabric
import paramiko
from paramiko.hostkeys import HostKeyEntry, InvalidHostKey
from paramiko.ssh_exception import NoValidConnectionsError

from testbed.model.errors import MachineryError

_CONNECT_SECONDS = 15
_KEEPALIVE_SECONDS = 15
_KNOWN_HOSTS = {
    "userknownhostsfile": "~/.ssh/known_hosts ~/.ssh/known_hosts2",
    "globalknownhostsfile": "/etc/ssh/ssh_known_hosts /etc/ssh/ssh_known_hosts2",
}


class _Refuse(paramiko.MissingHostKeyPolicy):
    def missing_host_key(self, client: object, hostname: str, key: paramiko.PKey) -> None:
        raise MachineryError(
            f"the host key of {hostname} ({key.fingerprint}) is not in known_hosts; "
            "log in once with `ssh`, and check that fingerprint before you accept it"
        )


def _known_lines(connection: fabric.Connection) -> Iterator[str]:
    for option, default in _KNOWN_HOSTS.items():
        for name in connection.ssh_config.get(option, default).split():
            with suppress(OSError):
                text = Path(name).expanduser().read_text(errors="replace")
                yield from (" ".join(line.split()) for line in text.splitlines())


def _distrust_strangers(connection: fabric.Connection) -> None:
    """Left alone, fabric reads no known_hosts and accepts any key."""
    lines = list(_known_lines(connection))
    revoked = {word for line in lines if line.startswith("@revoked ") for word in line.split()[3:4]}
    known = connection.client.get_host_keys()
    for line in lines:
        if line.startswith(("#", "@")) or revoked.intersection(line.split()):
            continue
        with suppress(InvalidHostKey, paramiko.SSHException, ValueError):
            if (entry := HostKeyEntry.from_line(line)) and entry.key:
                for name in entry.hostnames:
                    known.add(name, entry.key.get_name(), entry.key)
    connection.client.set_missing_host_key_policy(_Refuse())


def _cause(error: Exception) -> str:
    match error:
        case paramiko.BadHostKeyException():
            return (
                f"the host key of {error.hostname} has changed, to {error.key.fingerprint}; "
                "find out why before you renew its line in known_hosts"
            )
        case paramiko.AuthenticationException():
            return f"the login was refused ({error}); `ssh` must get in with a key or an agent"
        case NoValidConnectionsError():
            return _cause(next(iter(error.errors.values())))
        case socket.gaierror():
            return f"it is unreachable: its name is not known ({error.strerror})"
        case OSError() if not error.filename:
            return f"it is unreachable: {error.strerror or error}"
    return f"SSH failed: {str(error) or type(error).__name__}"


@contextmanager
def connected(host: str) -> Iterator[paramiko.Transport]:
    """Connect to `[USER@]HOST[:PORT]` as the user's SSH configuration says."""
    hops: list[fabric.Connection] = []
    try:
        try:
            hop = fabric.Connection(host)
            while isinstance(hop, fabric.Connection):  # Those of ProxyJump follow.
                _distrust_strangers(hop)
                hop.connect_timeout = hop.connect_timeout or _CONNECT_SECONDS
                # As ssh does, pass over an IdentityFile that is not there.
                keys = hop.connect_kwargs.get("key_filename", ())
                hop.connect_kwargs["key_filename"] = [key for key in keys if Path(key).exists()]
                hops.append(hop)
                hop = hop.gateway
            hops[0].open()
        except (paramiko.SSHException, OSError, EOFError, ValueError, KeyError) as error:
            raise MachineryError(_cause(error)) from error
        transport: paramiko.Transport = hops[0].transport
        transport.set_keepalive(_KEEPALIVE_SECONDS)
        if isinstance(transport.sock, socket.socket):
            transport.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield transport
    finally:
        for hop in hops:
            hop.client.close()

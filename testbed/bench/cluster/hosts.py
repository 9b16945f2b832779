"""Prepares SSH hosts: checks each, sends what it lacks of this build, and starts its worker."""

import io
import json
import platform
import shlex
import tarfile
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import paramiko

from testbed.bench.cluster import remote, ssh, tunnel
from testbed.bench.cluster.build import source_files
from testbed.bench.cluster.dispatch import Say
from testbed.bench.cluster.place import Hosts
from testbed.host import outputs, stages, transfer
from testbed.host.environment import Environment
from testbed.host.identity import stages_for_runs
from testbed.machine.qemu import LOOPBACK
from testbed.model.boards import Board
from testbed.model.errors import MachineryError, TestbedError
from testbed.model.paths import PACKAGE, home

_CHUNK = 1 << 20
_ANSWER_SECONDS = 1800
"""Importing a root on a slow disk is one long silence."""
_LEAVE_SECONDS = 10
_CODE_MEGABYTES = 20

# The host's own testbed lends only its Python and its libraries. The code that runs is ours.
_PRELUDE = """
fail() { echo "$*" >&2; exit 3; }
command=$(command -v testbed) ||
    fail "testbed is not on the PATH of its login shell; install any version there with pip or pipx"
python=$(dirname "$(readlink -f "$command")")/python3
[ -x "$python" ] || python=python3
home=${TESTBED_HOME:-${XDG_CACHE_HOME:-$HOME/.cache}/mtss-testbed}
mkdir -p "$home/code" && cd "$home/code" || exit
"""
_HAS_CODE = f"""{_PRELUDE}
[ -d "$1" ] && touch "$1" && echo '{remote.MARK}true' && exit
free=$(df -Pm . | awk 'NR == 2 {{ print $4 }}')
[ "$free" -ge {_CODE_MEGABYTES} ] ||
    fail "Not enough disk space in $home: $free MiB free. Free some space, or set TESTBED_HOME."
find . -mindepth 1 -maxdepth 1 -mtime +30 -exec rm -rf {{}} +
echo '{remote.MARK}false'
"""
_TAKE_CODE = f"""{_PRELUDE}
part=$(mktemp -d "$PWD/part.XXXXXX") || exit
trap 'rm -rf "$part"' EXIT
tar -xzf - --no-same-owner -C "$part" || exit
mv -T "$part" "$1" || [ -d "$1" ] || exit
echo '{remote.MARK}true'
"""
_RUN = f"""{_PRELUDE}
cd "$1" && exec "$python" -m {remote.__name__}
"""


class _Shipment:
    """What hosts may need. Each archive is made once, when the first host asks for it."""

    def __init__(self, env: Environment, board: Board, folder: Path) -> None:
        self._env, self._folder = env, folder
        self._lock = threading.Lock()
        files = source_files()
        self.code_digest = stages.digest(PACKAGE.parent, files)
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1, dereference=True) as tar:
            for file in files:
                tar.add(PACKAGE.parent / file, str(file))
        self.code = buffer.getvalue()
        built = {name: env.stage(name) for name in stages_for_runs(board)}
        self.offer = {
            "machine": platform.machine(),
            "packages": env.base.packages,
            "stale": outputs.stale_allowed(),
            "stages": {name: output.name for name, output in built.items()},
            "bytes": {
                name: sum(file.lstat().st_size for file in output.rglob("*"))
                for name, output in built.items()
            },
        }

    def archive(self, names: Sequence[str], *, root: bool) -> Path:
        path = self._folder / f"{'-'.join(names)}-{root}.tar.gz"
        with self._lock:
            if not path.exists():
                transfer.write_build(self._env, names, path, root=root)
        return path


class _Command:
    """A script on a host, whose answers are marked lines of JSON."""

    def __init__(self, transport: paramiko.Transport, script: str, argument: str) -> None:
        self._channel = transport.open_session()
        self._channel.set_combine_stderr(True)
        self._channel.settimeout(_ANSWER_SECONDS)
        self._lines = self._channel.makefile("rb")
        self.last_words = "the connection was closed"
        self._channel.exec_command(shlex.join(["sh", "-lc", script, "sh", argument]))

    def send(self, data: bytes) -> None:
        with suppress(OSError):  # If the script has ended, `answer` says why.
            self._channel.sendall(data)

    def tell(self, message: object) -> None:
        self.send(json.dumps(message).encode() + b"\n")

    def answer(self) -> Any:
        for raw in self._lines:
            line = raw.decode(errors="replace").strip()
            if remote.MARK in line:
                return json.loads(line.partition(remote.MARK)[2])
            self.last_words = line.removeprefix("testbed: ") or self.last_words
        raise MachineryError(self.last_words)

    def end_input(self) -> None:
        with suppress(OSError, EOFError):
            self._channel.shutdown_write()

    def finish(self) -> None:
        """End the input, and give the script time to end."""
        self.end_input()
        self._channel.status_event.wait(_LEAVE_SECONDS)
        self._channel.close()


class _Host:
    def __init__(self, name: str, shipment: _Shipment, say: Say) -> None:
        self._name, self._shipment, self._say = name, shipment, say
        self._stack = ExitStack()
        self._leaving = threading.Event()

    def start(self, jobs: int | None, port: int, key: str) -> bool:
        """Return whether the host now works for the scheduler on `port`. If not, say why."""
        try:
            transport = self._stack.enter_context(ssh.connected(self._name))
            self._send_code(transport)
            command = _Command(transport, _RUN, self._shipment.code_digest)
            self._stack.callback(command.finish)
            self._send_build(command)
            self._start_worker(transport, command, {"jobs": jobs, "key": key}, port)
        except (TestbedError, OSError, EOFError, paramiko.SSHException) as error:
            if not self._leaving.is_set():
                self._say(f"leaving out the host {self._name}: {str(error) or repr(error)}")
            self.stop()
            return False
        return True

    def _send_code(self, transport: paramiko.Transport) -> None:
        digest = self._shipment.code_digest
        if not _Command(transport, _HAS_CODE, digest).answer():
            command = _Command(transport, _TAKE_CODE, digest)
            command.send(self._shipment.code)
            command.end_input()
            command.answer()

    def _send_build(self, command: _Command) -> None:
        command.tell(self._shipment.offer)
        lacks = command.answer()
        if lacks["root"] or lacks["stages"]:
            archive = self._shipment.archive(lacks["stages"], root=lacks["root"])
            size = archive.stat().st_size
            parts = ", ".join(["the root"] * lacks["root"] + lacks["stages"])
            self._say(f"sending {parts} to {self._name} ({size / 2**20:.0f} MiB)")
            command.tell(size)
            with archive.open("rb") as file:
                while chunk := file.read(_CHUNK):
                    command.send(chunk)

    def _start_worker(
        self, transport: paramiko.Transport, command: _Command, order: dict[str, Any], port: int
    ) -> None:
        listening: Future[int] = Future()
        contact = self._stack.enter_context(
            tunnel.reach(transport, lambda: listening.result(_ANSWER_SECONDS))
        )
        addresses = {
            "address": f"tls://{LOOPBACK}:{tunnel.offer(transport, port)}",
            "contact": f"tls://{LOOPBACK}:{contact}",
        }
        command.tell(order | addresses | {"name": self._name})
        listening.set_result(command.answer())
        tunnel.in_background(self._keep_alive, command)
        tunnel.in_background(self._report_end, command)

    def _keep_alive(self, command: _Command) -> None:
        while not self._leaving.wait(remote.PULSE_SECONDS):
            command.send(b"\n")

    def _report_end(self, command: _Command) -> None:
        command.last_words = "its worker was killed, or the connection was closed"
        while not self._leaving.is_set():
            try:
                command.answer()
            except TimeoutError:
                continue
            except MachineryError as error:
                if not self._leaving.is_set():
                    self._say(f"the host {self._name} has stopped working: {error}")
                return

    def stop(self) -> None:
        self._leaving.set()
        self._stack.close()


@contextmanager
def working(
    env: Environment, board: Board, hosts: Hosts, port: int, key: str, say: Say
) -> Iterator[None]:
    """Keep a worker on each host that can have one, for the scheduler on loopback's `port`."""
    with (
        ThreadPoolExecutor(2 * len(hosts.names), "host") as pool,
        tempfile.TemporaryDirectory(dir=home()) as folder,
    ):
        shipment = _Shipment(env, board, Path(folder))
        everyone = [_Host(name, shipment, say) for name in hosts.names]
        try:
            if not any(list(pool.map(lambda host: host.start(hosts.jobs, port, key), everyone))):
                raise MachineryError("none of the hosts can be used")
            yield
        finally:
            list(pool.map(_Host.stop, everyone))

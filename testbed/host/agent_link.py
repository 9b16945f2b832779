"""Starting an agent in a runtime, reaching it, and ending it."""

import contextlib
import hashlib
import logging
import os
import shutil
import socket
import tempfile
import threading
import time
import weakref
from collections.abc import Iterator
from pathlib import Path

from testbed.host import runtimes
from testbed.host.base import Base
from testbed.host.mounts import visible_folders
from testbed.host.process import LOST
from testbed.model import paths
from testbed.model.errors import MachineryError

_log = logging.getLogger(__name__)

START_SECONDS = 120
# Long enough to span the gap between two compiler calls of one make.
LINGER_SECONDS = 4
# A Unix socket's path holds 107 bytes, and callers put sockets into scratch folders.
LONGEST_TEMPORARY_FOLDER = 40


def _connect(folder: Path) -> socket.socket | None:
    connection = socket.socket(socket.AF_UNIX)
    with contextlib.suppress(FileNotFoundError, ConnectionError):
        connection.connect(str(folder / "socket"))
        if connection.recv(1):
            return connection
    connection.close()
    return None


def _new_folder() -> Path:
    parent = os.path.realpath(tempfile.gettempdir())
    if len(os.fsencode(parent)) > LONGEST_TEMPORARY_FOLDER:
        parent = "/tmp"
    return Path(tempfile.mkdtemp(prefix="testbed-", dir=parent))


class AgentLink:
    """A live agent. A shared one also serves other testbed processes, and lingers after them."""

    def __init__(self, base: Base, *, shared: bool = False) -> None:
        self._connections: weakref.WeakSet[socket.socket] = weakref.WeakSet()
        self._lock = threading.Lock()
        self._launched: runtimes.Launched | None = None
        self._shared = shared
        mounts = visible_folders()
        kind = repr((base.runtime, base.root, os.getuid(), mounts)).encode(errors="replace")
        pointer = paths.home() / "agents" / hashlib.sha256(kind).hexdigest()[:16]
        if shared and self._join(pointer):
            return
        self.folder = _new_folder()
        try:
            self._start(base, mounts)
        except BaseException:
            if self._launched:
                self._launched.stop()
            shutil.rmtree(self.folder, ignore_errors=True)
            raise
        if shared:
            with contextlib.suppress(OSError):  # Of two that start at once, one is not shared.
                pointer.parent.mkdir(exist_ok=True)
                pointer.unlink(missing_ok=True)
                pointer.symlink_to(self.folder)

    def _join(self, pointer: Path) -> bool:
        try:
            self.folder = pointer.readlink()
            # Once an agent has removed its folder, anyone can take the name.
            ours = self.folder.lstat().st_uid == os.getuid()
        except OSError:
            return False
        return ours and self._hold()

    def _hold(self) -> bool:
        self._keep_alive = _connect(self.folder)
        if self._keep_alive:
            self._connections.add(self._keep_alive)
        return self._keep_alive is not None

    def _start(self, base: Base, mounts: list[Path]) -> None:
        _log.info("starting the %s runtime, in %s", base.runtime, base.root)
        agent = shutil.copy(Path(__file__).with_name("agent.py"), self.folder)
        linger = LINGER_SECONDS if self._shared else 0
        arguments = ["-I", "-S", str(agent), str(self.folder), str(linger)]
        log = self.folder / "log"
        self._launched = runtimes.get(base.runtime).launch(base.root, arguments, mounts, log)
        deadline = time.monotonic() + START_SECONDS
        while not self._hold():
            if self._launched.ended() or time.monotonic() > deadline:
                said = log.read_text(errors="replace").strip() if log.exists() else ""
                raise MachineryError(
                    f"The {base.runtime} runtime did not start: {said or 'it gave no reason'}\n"
                    "`testbed doctor` checks the host."
                )
            time.sleep(0.01)

    def connect(self) -> socket.socket:
        """A connection for one command."""
        connection = _connect(self.folder)
        if connection is None:
            raise MachineryError(LOST)
        with self._lock:
            self._connections.add(connection)
        return connection

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        """A temporary folder. The agent removes it if this process is killed."""
        with tempfile.TemporaryDirectory(
            prefix="", dir=self.folder, ignore_cleanup_errors=True
        ) as name:
            yield Path(name)

    def close(self) -> None:
        """Kills this link's commands. Unless shared, returns once the runtime is gone."""
        with self._lock:
            for connection in self._connections:
                with contextlib.suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
        if self._keep_alive:
            self._keep_alive.close()
        launched, self._launched = self._launched, None
        if launched and not self._shared:
            launched.finish()
            shutil.rmtree(self.folder, ignore_errors=True)

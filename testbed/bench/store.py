"""The results store: finished runs in SQLite, each under the hash of all that determines it."""

import asyncio
import json
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import TypeVar

from testbed.model.errors import InputError, MachineryError
from testbed.model.paths import home
from testbed.model.results import RunResult

FORMAT = 1
_APPLICATION = int.from_bytes(b"MTSS")
_LOCK_SECONDS = 60
_QUIET_SECONDS = 1
_PAUSE_SECONDS = 0.02

T = TypeVar("T")


class Store:
    """An open store. Each result is committed as it is put; processes may share the file.

    SQLite's own wait for a lock is deaf to Ctrl-C, so the waiting is done here.
    """

    def __init__(self, connection: sqlite3.Connection, on_wait: Callable[[], None]) -> None:
        """Wrap a connection. `on_wait` is called when another process holds the lock for long."""
        self._connection = connection
        self._on_wait = on_wait
        self._announced = False

    def get(self, key: str) -> RunResult | None:
        """Return the run stored under `key`, if there is one."""
        return self.when_free(partial(self._get, key))

    def put(self, key: str, result: RunResult) -> None:
        """Keep a finished run."""
        self.when_free(partial(self._put, key, _packed(result)))

    async def get_async(self, key: str) -> RunResult | None:
        """Like `get`, but let the event loop go on while the store is locked."""
        return await self._when_free_async(partial(self._get, key))

    async def put_async(self, key: str, result: RunResult) -> None:
        """Like `put`, but let the event loop go on while the store is locked."""
        await self._when_free_async(partial(self._put, key, _packed(result)))

    def when_free(self, action: Callable[[], T]) -> T:
        """Repeat `action` until no other process has locked the store."""
        since = time.monotonic()
        while True:
            with self._unless_locked(since):
                return action()
            time.sleep(_PAUSE_SECONDS)

    async def _when_free_async(self, action: Callable[[], T]) -> T:
        since = time.monotonic()
        while True:
            with self._unless_locked(since):
                return action()
            await asyncio.sleep(_PAUSE_SECONDS)

    @contextmanager
    def _unless_locked(self, since: float) -> Iterator[None]:
        """Pass over the failure that a lock causes, until it has lasted too long."""
        try:
            yield
        except sqlite3.OperationalError as error:
            waited = time.monotonic() - since
            if _code(error) != sqlite3.SQLITE_BUSY or waited > _LOCK_SECONDS:
                raise
            if waited > _QUIET_SECONDS and not self._announced:
                self._announced = True
                self._on_wait()

    def _get(self, key: str) -> RunResult | None:
        row = self._connection.execute("SELECT result FROM runs WHERE key = ?", (key,)).fetchone()
        try:
            return RunResult.from_json(json.loads(zlib.decompress(row[0]))) if row else None
        except (zlib.error, TypeError, ValueError, InputError) as error:
            raise sqlite3.DataError(error) from error

    def _put(self, key: str, packed: bytes) -> None:
        self._connection.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (key, packed))


def _packed(result: RunResult) -> bytes:
    return zlib.compress(json.dumps(result.to_json()).encode())


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        application, version, tables = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master)"
            " FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if (application, version, tables) == (0, 0, 0):
            connection.execute(f"PRAGMA application_id = {_APPLICATION}")
            connection.execute(f"PRAGMA user_version = {FORMAT}")
            connection.execute("CREATE TABLE runs (key TEXT PRIMARY KEY, result BLOB NOT NULL)")
        elif application != _APPLICATION:
            raise InputError(f"{path} is not a results store; name another file with --store")
        elif version != FORMAT:
            raise InputError(
                f"{path} has format {version}, and this testbed reads format {FORMAT}; "
                "use the testbed that wrote it, or name another file with --store"
            )


def _code(error: sqlite3.Error) -> int:
    """Return SQLite's primary result code. An error of our own making stands for damage."""
    return int(getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)) & 0xFF


def _failure(error: sqlite3.Error, path: Path) -> Exception:
    code = _code(error)
    if code == sqlite3.SQLITE_FULL:
        return MachineryError(f"the disk is full while writing {path}; free some space")
    if code == sqlite3.SQLITE_BUSY:
        return MachineryError(
            f"another program has kept the results store {path} locked for {_LOCK_SECONDS} s;"
            " end that program, or name another file with --store"
        )
    if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
        return InputError(f"{path} is damaged or is not a results store; move it, or use --store")
    return MachineryError(f"the results store {path} failed: {error}")


def default_path() -> Path:
    """Return where the user's own store is."""
    return home() / "results.sqlite"


@contextmanager
def open_store(
    path: Path | None = None, on_wait: Callable[[Path], None] = lambda _: None
) -> Iterator[Store]:
    """Open the store at `path`, or the user's own; make it if it is missing.

    `on_wait` is called once, if another process keeps the store locked for more than a moment.
    """
    path = path or default_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_file() and path.stat().st_size == 1:  # SQLite would take it for an empty file.
        raise InputError(f"{path} is not a results store; name another file with --store")
    try:
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as connection:
            store = Store(connection, partial(on_wait, path))
            store.when_free(partial(_prepare, connection, path))
            yield store
    except sqlite3.Error as error:
        raise _failure(error, path) from error

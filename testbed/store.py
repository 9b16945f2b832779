"""The results store: finished runs in SQLite, each under the hash of all that determines it."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from testbed.errors import InputError, MachineryError
from testbed.paths import home
from testbed.results import RunResult

FORMAT = 1
_APPLICATION = int.from_bytes(b"MTSS")
_LOCK_SECONDS = 60


class Store:
    """An open store. Each result is committed as it is put; processes may share the file."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        """Wrap a connection that `open_store` has checked."""
        self._connection = connection

    def get(self, key: str) -> RunResult | None:
        """Return the run stored under `key`, if there is one."""
        row = self._connection.execute("SELECT result FROM runs WHERE key = ?", (key,)).fetchone()
        return RunResult.from_json(json.loads(zlib.decompress(row[0]))) if row else None

    def put(self, key: str, result: RunResult) -> None:
        """Keep a finished run."""
        packed = zlib.compress(json.dumps(result.to_json()).encode())
        self._connection.execute("INSERT OR REPLACE INTO runs VALUES (?, ?)", (key, packed))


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


def _failure(error: Exception, path: Path) -> Exception:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
    if code == sqlite3.SQLITE_FULL:
        return MachineryError(f"the disk is full while writing {path}; free some space")
    if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
        return InputError(f"{path} is damaged or is not a results store; move it, or use --store")
    return MachineryError(f"the results store {path} failed: {error}")


@contextmanager
def open_store(path: Path | None = None) -> Iterator[Store]:
    """Open the store at `path`, or the user's own; make it if it is missing."""
    path = path or home() / "results.sqlite"
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(path, _LOCK_SECONDS, isolation_level=None)) as connection:
            _prepare(connection, path)
            yield Store(connection)
    except (sqlite3.Error, zlib.error) as error:
        raise _failure(error, path) from error

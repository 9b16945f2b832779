"""The results store."""

import asyncio
import sqlite3
import zlib
from contextlib import closing

import pytest

from testbed.bench.store import open_store
from testbed.model.errors import InputError, MachineryError
from testbed.model.results import Frame, RunResult, TaskResult

TASK = TaskResult("é'", "crashed", stdout="\0\n", backtrace=(Frame("f", "a.c", 1),))
RESULT = RunResult("w", "mtss", "arm7tdmi", 0, "crashed", None, (TASK,))


def test_a_result_is_there_for_others_as_soon_as_it_is_put(tmp_path):
    with open_store(tmp_path / "new/s") as first, open_store(tmp_path / "new/s") as second:
        assert second.get("key") is None
        first.put("key", RESULT)
        assert second.get("key") == RESULT


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA user_version = 99", "has format 99, and this testbed reads format 1"),
        ("PRAGMA application_id = 7", "is not a results store"),
        ("PRAGMA application_id = 0; PRAGMA user_version = 0", "is not a results store"),
    ],
)
def test_an_unknown_database_is_refused_untouched(tmp_path, script, message):
    path = tmp_path / "s"
    with open_store(path) as store:
        store.put("key", RESULT)
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    before = path.read_bytes()
    with pytest.raises(InputError, match=message), open_store(path):
        pass
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("text", ["my notes\n" * 100, "7"])
def test_another_kind_of_file_is_refused_untouched(tmp_path, text):
    path = tmp_path / "notes.txt"
    path.write_text(text)
    with pytest.raises(InputError, match="is not a results store"), open_store(path):
        pass
    assert path.read_text() == text


def test_a_locked_store_is_waited_for_without_stopping_the_event_loop(tmp_path):
    path = tmp_path / "s"
    with (
        open_store(path, lambda _: other.execute("COMMIT")) as store,
        closing(sqlite3.connect(path, isolation_level=None)) as other,
    ):
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(TimeoutError):
            asyncio.run(asyncio.wait_for(store.get_async("key"), 0.05))
        store.put("key", RESULT)
        assert store.get("key") == RESULT


def test_a_lock_that_lasts_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("testbed.bench.store._LOCK_SECONDS", 0)
    with closing(sqlite3.connect(tmp_path / "s", isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(MachineryError, match="/s locked"), open_store(tmp_path / "s"):
            pass


def test_a_damaged_run_is_blamed_on_the_store(tmp_path):
    with pytest.raises(InputError, match="/s is damaged"), open_store(tmp_path / "s") as store:
        with closing(sqlite3.connect(tmp_path / "s")) as other, other:
            other.execute("INSERT INTO runs VALUES ('key', ?)", (zlib.compress(b"{"),))
        store.get("key")

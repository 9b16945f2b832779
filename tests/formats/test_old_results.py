"""Results and stores of commit 8a0821e still open whole, and today's results have their keys."""

import json
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pytest

from testbed.bench.store import open_store
from testbed.model.results import RunResult
from tests.cli.support import cli

ROWS = 31


def read(name):
    return json.loads(Path(name).read_text())


def leaves(value, path=()):
    """Each number and string of a document, by the keys and indexes that lead to it."""
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, each in items for k, v in leaves(each, (*path, key)).items()}
    return {path: value}


def keys(document):
    return {tuple(key for key in path if isinstance(key, str)) for path in leaves(document)}


def test_a_run_opens_whole():
    old = read("run.json")
    assert leaves(old).items() <= leaves(RunResult.from_json(old).to_json()).items()


@pytest.mark.parametrize(
    ("name", "figures"),
    [("run", ["13,264", "1,376"]), ("stack", ["walker", "1,376"]), ("bench", ["1.38%", "3.86%"])],
)
def test_report_shows_the_stored_figures(name, figures):
    done = cli("report", f"{name}.json")
    assert done.returncode == 0, done.stderr
    page = Path("report.html").read_text()
    assert [figure for figure in figures if figure not in page] == []


@pytest.mark.parametrize(
    ("name", "row"),
    [("run", "walker cycles 13,264 13,264 same"), ("bench", "mean time 1.38% 1.38% same")],
)
def test_compare_shows_the_stored_figures(name, row):
    done = cli("compare", f"{name}.json", f"{name}.json", "--fail-above", 0)
    assert done.returncode == 0, done.stderr
    assert row in " ".join(done.stdout.split())


def test_a_store_gives_back_each_run_whole():
    with closing(sqlite3.connect("results.sqlite")) as connection:
        rows = dict(connection.execute("SELECT key, result FROM runs"))
    assert len(rows) == ROWS
    with open_store(Path("results.sqlite")) as store:
        for key, packed in rows.items():
            old = json.loads(zlib.decompress(packed))
            assert leaves(old).items() <= leaves(store.get(key).to_json()).items()


def test_size_adds_to_an_old_store_and_writes_the_keys_that_it_wrote():
    """Only users' scripts read this result."""
    done = cli("size", "idler.c", "--seeds", 3, "--json", "new.json", "--store", "results.sqlite")
    assert done.returncode == 0, done.stderr
    assert keys(read("size.json")) - keys(read("new.json")) == set()
    with closing(sqlite3.connect("results.sqlite")) as connection:
        assert connection.execute("SELECT count(*) FROM runs").fetchone()[0] > ROWS

"""Manifests and programs of commit 8a0821e still run, and print what they printed then."""

from dataclasses import replace
from pathlib import Path

import pytest

import testbed
from tests.boards import board_under_test
from tests.cli.support import cli

BORROWED = (
    "sum 210\n"
    "stack 512, overflowed 1, borrowed 1, lent 0, ran out 0\n"
    "init's stack pointer: -1\n"
    "no room\n"
)
UNCHECKED = (
    "sum 210\nstack 8192, overflowed 0, borrowed 0, lent 0, ran out 0\ninit's stack pointer: -1\n"
)


def output(workload, **options):
    result = testbed.run(workload, board=board_under_test().name, **options)
    assert result.ok, result.tasks
    return result.tasks[0].stdout


def test_each_key_of_a_manifest_keeps_its_meaning():
    workload = testbed.load_workload(".")
    keys = {"name": "sample", "page_size": 64, "heap_fallback": False, "swap": True, "pool": 512}
    keys |= {"wait_for_pages": 5, "timeout": 20, "lender": "most-free"}
    keys |= {"scheduler": "round-robin", "time_slice": 2}
    assert {key: getattr(workload, key) for key in keys} == keys
    walker, idler = workload.tasks
    assert (walker.stack, walker.lend, idler.stack, idler.lend_page_size) == (
        1024,
        False,
        4096,
        256,
    )
    assert (dict(walker.calls), dict(walker.recursion)) == ({"walk": ("leaf",)}, {"walk": 17})
    assert testbed.load_workload(".", large=True).tasks[0].args == ("16",)
    assert output(workload, audit=True) == "81 7 7\n"


@pytest.mark.every_board
def test_a_linked_program_runs_with_and_without_checks():
    workload = testbed.load_workload(board_under_test().name)
    assert output(workload, audit=True) == BORROWED
    assert output(workload.with_stacks([8192]), scheme="none") == UNCHECKED


def test_an_object_file_links():
    folder = Path(board_under_test().name)
    (folder / "asker").unlink()
    done = cli("cc", folder / "asker.o", "-o", folder / "asker")
    assert done.returncode == 0, done.stderr
    assert output(testbed.load_workload(folder), audit=True) == BORROWED


def test_a_source_that_uses_mtss_h_compiles():
    workload = testbed.load_workload(board_under_test().name)
    sources = (Path("asker.c").absolute(),)
    task = replace(workload.tasks[0], binary=None, sources=sources, cflags=("-Wall", "-Werror"))
    assert output(replace(workload, tasks=(task,)), audit=True) == BORROWED

"""A figure needs the files that the tasks write to be the baseline's."""

import asyncio
import zlib
from dataclasses import replace

import pytest

from testbed.bench.experiments.executor import local_executor
from testbed.bench.experiments.experiment_setup import ExperimentSetup, NoFigureError
from testbed.bench.experiments.outputs import difference, file_difference
from testbed.bench.experiments.run_broker import RunBroker
from testbed.bench.store import open_store
from testbed.model.errors import InputError
from testbed.model.manifest import Workload
from testbed.model.results import TaskResult
from testbed.model.schemes import DEFAULT
from tests.boards import board_under_test
from tests.cli.support import cli
from tests.guest.support import assert_ok, c_file, c_task, make_request, run_tasks

PRELUDE = """
    #include <stdio.h>
    #include <stdlib.h>
    #include <time.h>
    #include <unistd.h>
    #ifdef __MTSS__
    #define SCHEME "mtss"
    #else
    #define SCHEME "none"
    #endif
    void add(const char *name, const char *text) {
        FILE *file = fopen(name, "a");
        fputs(text, file);
        fclose(file);
    }
    int main(void) { %s; return 0; }"""
SLOW = c_task(PRELUDE % "usleep(20000)", "slow")


def digest(content):
    return f"{len(content)}:{zlib.crc32(content):08x}"


@pytest.mark.every_board
def test_the_guest_lists_what_changed_at_no_cost_to_the_tasks(env, tmp_path):
    inputs = [tmp_path / name for name in ("kept", "edited", "removed")]
    for file in inputs:
        file.write_bytes(b"input" * 2000)
    work = r"""add("out/caf\xe9", "new"); add("edited", "!"); unlink("removed");
        symlink("kept", "link"); add("/tmp/shared", "");
        FILE *holes = fopen("holes", "w"); fseek(holes, 1 << 30, SEEK_SET); fputc(0, holes)"""
    task = c_task(PRELUDE % work, files=tuple(inputs), empty_folders=("out",))
    listed, plain = (run_tasks(env, task, SLOW, list_files=flag) for flag in (True, False))
    assert_ok(listed)
    assert listed.tasks[0].written_files == {
        r"out/caf\xe9": digest(b"new"),
        "edited": digest(b"input" * 2000 + b"!"),
        "removed": "removed",
        "link": f"link:{digest(b'kept')}",
        "holes": "unread",
    }
    assert (listed.tasks[1].written_files, listed.shared_files) == (
        {},
        {"/tmp/shared": digest(b"")},
    )
    assert tuple(replace(task, written_files=None) for task in listed.tasks) == plain.tasks


def study(tmp_path, search):
    async def carry_out(broker):
        with broker.search(1) as request_run:
            return await search(request_run)

    with open_store(tmp_path / "store") as store, local_executor(1) as executor:
        return asyncio.run(carry_out(RunBroker(executor, store)))


def check(tmp_path, work, *, probe=False, **settings):
    workload = Workload("w", (c_task(PRELUDE % work, **settings), SLOW))

    async def search(request_run):
        setup = (
            await ExperimentSetup.observe(request_run, workload, board_under_test())
        ).with_scheme(DEFAULT)
        return await (setup.probe(0) if probe else setup.run())

    return study(tmp_path, search)


def test_a_bench_names_the_file_that_differs(env, tmp_path):
    source = c_file(PRELUDE % 'add("same", "x"); add("result.txt", SCHEME)')
    done = cli("bench", source, "--store", tmp_path / "store")
    assert done.returncode == 1
    assert "task 'task' wrote another 'result.txt' than the baseline's under mtss" in done.stdout


def test_a_task_that_repeats_is_judged_by_its_first_run(env, tmp_path):
    (tmp_path / "input").touch()
    settings = {"probe": True, "files": (tmp_path / "input",)}
    work = 'if (access("input", R_OK)) abort(); add("input", "x"); add("log", "x")'
    assert check(tmp_path, work, **settings).tasks[0].completions > 1
    with pytest.raises(NoFigureError, match="wrote another 'log'"):
        check(tmp_path, 'add("log", SCHEME)', **settings)


def test_a_shared_file_counts_unless_it_varies_in_the_baseline(env, tmp_path):
    varying = """struct timespec now; char text[30]; clock_gettime(CLOCK_MONOTONIC, &now);
        sprintf(text, "/tmp/%ld", now.tv_nsec); add("/tmp/time", text); add(text, "");"""
    assert check(tmp_path, varying).ok
    with pytest.raises(NoFigureError, match="a task wrote another '/tmp/result'"):
        check(tmp_path, varying + 'add("/tmp/result", SCHEME)')


@pytest.mark.parametrize(
    ("files", "baseline", "words"),
    [
        ({}, {"f": "1:0"}, "did not write the file 'f'"),
        ({"f": "1:0"}, {}, "wrote the file 'f', unlike"),
        ({"f": "removed"}, {}, "removed the file 'f'"),
        ({"f": "unread"}, {"f": "unread"}, "left 'f' too large"),
    ],
)
def test_each_kind_of_difference(files, baseline, words):
    assert words in file_difference(files, baseline)


def test_another_exit_code_is_a_difference():
    assert "exited with code 1" in difference(TaskResult("t", "ok", 1), TaskResult("t", "ok", 0))


def test_a_run_is_not_stored_under_the_key_of_an_input_that_has_changed(env, tmp_path, monkeypatch):
    (tmp_path / "input").write_text("old")
    request = make_request(replace(SLOW, stdin=tmp_path / "input"))

    async def edit_after_the_key(_store, _key):
        (tmp_path / "input").write_text("newer")

    monkeypatch.setattr("testbed.bench.store.Store.get_async", edit_after_the_key)
    with pytest.raises(InputError, match="input changed while it was in use"):
        study(tmp_path, lambda request_run: request_run(request))

"""`exit_codes`, in the guest's init and in each command."""

import json
import xml.etree.ElementTree as ET
from dataclasses import replace

import pytest

import testbed
from testbed.report.junit import to_junit
from tests.cli.support import cli
from tests.guest.support import assert_ok, c_file, c_task, run_tasks

EXITS = """
    #include <stdlib.h>
    #include <unistd.h>
    int main(int argc, char **argv) {
        usleep(atoi(argv[2]));
        if (*argv[1] == '!') __builtin_trap();
        return atoi(argv[1]);
    }"""


def exits(name, code, accepted, after_us=0):
    return c_task(EXITS, name, args=(str(code), str(after_us)), exit_codes=accepted)


def test_only_the_listed_codes_succeed(env):
    result = run_tasks(
        env,
        exits("listed", 255, (1, 255)),
        exits("other", 2, (0, 1)),
        exits("zero", 0, (1,)),
        exits("signal", "!", (0, 4, 132)),
    )
    endings = [(task.status, task.exit_code) for task in result.tasks]
    assert endings == [("ok", 255), ("failed", 2), ("failed", 0), ("crashed", 132)]
    assert result.task("zero").reason == "exited with code 0, and its exit_codes are [1]"
    cases = ET.fromstring(to_junit(result)).iter("testcase")
    assert [case.find("failure") is None for case in cases] == [True, False, False, False]


@pytest.mark.every_board
def test_init_repeats_and_fails_fast_by_them(env):
    slow = exits("slow", 0, (0,), 20_000)
    result = run_tasks(env, exits("quick", 9, (9,)), slow, repeat=True, fail_fast=True)
    assert_ok(result)
    assert result.task("quick").completions > 1

    result = run_tasks(env, exits("quick", 0, (9,)), slow, repeat=True, fail_fast=True)
    assert [task.completions for task in result.tasks] == [1, 0]
    assert result.task("slow").reason == "unfinished when another task failed"


def test_the_commands_honour_them(env, tmp_path):
    manifest, source = tmp_path / "w.toml", c_file("int main(void) { return 1; }")
    store = ("--store", tmp_path / "store")
    assert "`exit_codes`" in cli("bench", source, *store).stdout
    manifest.write_text(f'[[task]]\nname = "one"\nsources = "{source}"\nexit_codes = [1]')
    done = cli("bench", manifest, *store, "--json", "-")
    assert json.loads(done.stdout)["summary"]["overhead"]["mtss"]["time_percent"] > 0
    assert cli("size", manifest, *store, "--seeds", 3).returncode == 0
    assert "one: ok" in cli("shell", manifest, input="run").stdout
    shown = cli("debug", manifest, "--batch", "-ex", "continue", "-ex", "mtss tasks").stdout
    assert shown.splitlines()[-1].split()[:2] == ["one", "ok"]

    workload = testbed.load_workload(manifest)
    assert testbed.run(workload).ok
    with pytest.raises(testbed.InputError, match="exit_codes of 0 to 255"):
        testbed.run(replace(workload, tasks=(replace(workload.tasks[0], exit_codes=(256,)),)))

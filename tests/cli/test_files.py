"""No command harms a file of the user's, or leaves half of its own."""

import json
import os
import resource
from pathlib import Path

import pytest

from tests.cli.support import cli
from tests.report.support import invented, saved

PROJECT = {
    "main.c": '#include "table.inc"\nint main(void) { return 0; }',
    "table.inc": "",
    "symbols.ld": "unused = 1;",
    "data/input.json": "[1]",
    "flags.rsp": "-Wl,symbols.ld",
    "typed.txt": "",
    "energy.txt": "reads = 1",
    "manifest": '[[task]]\nname = "t"\nsources = "main.c"\nfiles = "data"\nstdin = "typed.txt"\n'
    'cflags = "@flags.rsp"',
    "old.json": '{"format": 1, "summary": {}}',
    "out/run.sh": "mine",
    "out/overhead.csv": "workload,time\n",
    "report.html": "<p>mine</p>",
}


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def project(env, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in PROJECT.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    Path("alias").symlink_to("data/input.json")
    Path("source").symlink_to("main.c")
    saved(tmp_path, invented("overhead"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run manifest --json data/input.json", "--json would replace"),
        ("run manifest --junit alias", "--junit would replace"),
        ("run manifest --json manifest", "would replace manifest"),
        ("run manifest --json table.inc", "table.inc, which is an input"),
        ("stack manifest --no-run --json symbols.ld", "symbols.ld, which is an input"),
        ("run manifest --json flags.rsp", "flags.rsp, which is an input"),
        ("size manifest --store typed.txt", "--store would replace"),
        ("bench manifest --energy-model energy.txt --json energy.txt", "would replace energy.txt"),
        ("run manifest --json new --junit ./new", "would both write new"),
        ("bench manifest --json new --store new", "would both write new"),
        ("compare old.json results.json --json old.json", "would replace old.json"),
        ("report results.json -o source", "would replace source"),
        ("report results.json", "report.html exists, and is not a report"),
        ("report results.json -o page --csv out", "overhead.csv exists, and is not a table"),
        ("image manifest -o out", "run.sh exists, and is not part of an earlier image"),
        ("up --export main.c", "would replace main.c"),
    ],
)
def test_an_output_that_would_replace_a_file_of_the_users_is_refused(line, message):
    before = contents()
    done = cli(*line.split())
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert contents() == before


def test_a_command_replaces_its_own_earlier_files():
    Path("report.html").unlink()
    for seed in (1, 2):
        saved(Path(), invented("overhead", names=[f"bench-{seed}"]))
        before = contents()
        assert cli("report", "results.json", "--csv", "tables").returncode == 0
        assert cli("image", "manifest", "--seed", seed, "-o", "image").returncode == 0
    changed = {name for name, content in contents().items() if content != before.get(name)}
    assert {"report.html", "tables/overhead.csv", "image/rootfs.cpio"} <= changed


def with_small_files():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))


@pytest.mark.parametrize(
    "line", ["compare results.json results.json --json old.json", "report results.json -o old.json"]
)
def test_a_write_that_fails_keeps_the_old_file_and_names_it(line):
    before = contents()
    done = cli(*line.split(), preexec_fn=with_small_files)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (
        3,
        "testbed: old.json: File too large",
    )
    assert contents() == before


def test_a_full_disk_costs_neither_the_table_nor_the_other_file():
    done = cli("run", "manifest", "--json", "/dev/full", "--junit", "junit.xml")
    assert done.returncode == 3
    assert "the disk is full while writing /dev/full" in done.stderr
    assert "TESTBED_HOME" not in done.stderr
    assert "pages borrowed" in done.stdout
    assert "<testcase" in Path("junit.xml").read_text()


def test_a_result_can_go_to_dev_stdout():
    done = cli("compare", "results.json", "results.json", "--json", "/dev/stdout")
    assert json.JSONDecoder().raw_decode(done.stdout)[0]["changes"]


def test_init_leaves_no_file_when_it_cannot_name_a_source():
    Path(os.fsdecode(b"caf\xe9.c")).write_text("int main(void) { return 0; }")
    done = cli("init")
    assert (done.returncode, r"caf\xe9.c" in done.stderr) == (2, True)
    assert not Path("testbed.toml").exists()

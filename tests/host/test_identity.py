"""An edit to any file that decides a result changes the store's key, or makes a stage stale."""

import shutil
from pathlib import Path

import pytest

from testbed.bench.experiments.fingerprint import fingerprint
from testbed.host import base, stages
from testbed.host.identity import code_digest
from testbed.model import boards, paths, schemes
from testbed.model.manifest import Workload
from testbed.model.request import RunRequest

FOLDERS = ("testbed", "mtss", "toolchain", "kernel-patches", "images")
DECIDE_NOTHING = (
    "testbed/cli",
    "testbed/report",
    "mtss/ports/host",
    "images/gdb",  # Only `testbed debug` loads it.
    "toolchain/testbed.cmake",  # What it builds reaches a run as a file, by its content.
)
REQUEST = RunRequest(Workload("empty", ()), schemes.DEFAULT, boards.DEFAULT)


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    litter = shutil.ignore_patterns(".*", "__pycache__", "*~")
    for name in (*FOLDERS, "workloads"):
        if (paths.resources() / name).is_dir():
            shutil.copytree(paths.resources() / name, tmp_path / name, ignore=litter)
    monkeypatch.setattr(paths, "PACKAGE", tmp_path / "testbed")
    yield tmp_path
    code_digest.cache_clear()


def run_key():
    code_digest.cache_clear()
    return fingerprint(REQUEST, [], {})


def stage_keys():
    root = paths.resources()
    every = stages.STAGES.values()
    return base.recipe(), [stages.key(s, root, stages.input_files(s), {}, []) for s in every]


def decides(name: Path) -> bool:
    return name.suffix != ".md" and not any(map(name.is_relative_to, DECIDE_NOTHING))


def test_no_edit_goes_unnoticed(checkout):
    found = (file for name in FOLDERS for file in (checkout / name).rglob("*") if file.is_file())
    files = [file for file in found if decides(file.relative_to(checkout))]
    assert len(files) > 200
    run, built = run_key(), stage_keys()
    unnoticed = []
    for file in files:
        content = file.read_bytes()
        file.write_bytes(content + b"\n")
        if run_key() == run and stage_keys() == built:
            unnoticed.append(str(file.relative_to(checkout)))
        file.write_bytes(content)
    assert unnoticed == []
    assert (run_key(), stage_keys()) == (run, built)


def test_a_new_package_counts_with_its_data(checkout):
    before = run_key()
    (checkout / "testbed/new").mkdir()
    (checkout / "testbed/new/table.toml").write_text("size = 1")
    assert run_key() != before


def test_stored_runs_outlive_litter_and_changes_of_presentation(checkout):
    before = run_key()
    (checkout / "testbed/__pycache__").mkdir()
    for name in ("__pycache__/api.pyc", "api.py~", ".api.py.swp", "cli/run.py", "report/page.py"):
        (checkout / "testbed" / name).write_text("changed")
    assert run_key() == before

"""`testbed compare`."""

import json

import pytest

from tests.cli.support import cli


def bench(time=1.0, mso=60.0):
    summary = {"overhead": {"mtss": {"time_percent": time}}}
    return {"format": 1, "summary": summary | ({"mso": {"mtss": {"percent": mso}}} if mso else {})}


def timed(percent):
    row = {"workload": "w", "scheme": "mtss", "percent": 20.0, "time_percent": percent}
    return bench() | {"experiments": {"prs": [row]}}


def run(cycles):
    task = {"name": "t", "status": "ok", "cycles": cycles, "code_bytes": 1, "peak_stack_bytes": 0}
    return {"format": 1, "tasks": [task]}


@pytest.mark.parametrize(
    ("old", "new", "code", "text"),
    [
        (bench(), bench(time=1.5, mso=70), 0, "10.00 points better"),
        (bench(), bench(time=1.6), 1, "FAILED: 0.60 points worse"),
        (bench(), bench(mso=59), 1, "FAILED: 1.00 points worse"),
        (bench(), bench(mso=None), 1, "FAILED: gone"),
        (timed(None), timed(None), 0, "same"),
        (timed(1.0), timed(2.0), 1, "FAILED: 1.00 points worse"),
        (run(1000), run(1004), 0, "0.40% worse"),
        (run(1000), run(1010), 1, "FAILED: 1.00% worse"),
        (bench(), run(1), 2, "no figure in common"),
        (bench(), {"format": 2}, 2, "has format 2"),
        (bench(), bench(time="fast"), 2, "is not the result of"),
    ],
)
def test_fail_above(tmp_path, old, new, code, text):
    (tmp_path / "old").write_text(json.dumps(old))
    (tmp_path / "new").write_text(json.dumps(new))
    done = cli("compare", tmp_path / "old", tmp_path / "new", "--fail-above", "0.5")
    assert done.returncode == code
    assert text in done.stdout + done.stderr

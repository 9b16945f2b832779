"""Results that users have stored still open. Never write the files here anew: add one.

bench-1.json.xz is format 1, from `testbed bench network --experiment all`, with the folder of the
checkout cut from its paths.
"""

import lzma
from pathlib import Path

import pytest

from tests.cli.support import cli


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "bench.json"
    path.write_bytes(lzma.decompress(Path(__file__).with_name("bench-1.json.xz").read_bytes()))
    return path


def test_report_opens_format_1(stored, tmp_path):
    done = cli("report", stored, "--output", tmp_path / "report.html")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "report.html").read_text()
    time, mso, prs, wcet, capriccio = "1.39%", "64.8%", "18.6%", "33.31%", "5.66%"
    assert [figure for figure in (time, mso, prs, wcet, capriccio) if figure not in page] == []


def test_compare_opens_format_1(stored):
    done = cli("compare", stored, stored, "--fail-above", 0)
    assert done.returncode == 0, done.stderr
    assert "overhead mtss mean time 1.39% 1.39% same" in " ".join(done.stdout.split())

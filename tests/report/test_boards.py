"""A report on the benches of several boards."""

import pytest

from testbed.model.errors import InputError
from testbed.report.load import load_report
from tests.cli.support import cli
from tests.report.support import invented, read_csv, saved

OTHER = {"board": "cortex-m3"}


def test_each_board_has_its_own_columns(tmp_path):
    first, second = invented("overhead"), invented("overhead") | OTHER
    second["experiments"]["overhead"][0]["code_percent"] = 12.5
    files = saved(tmp_path, first), saved(tmp_path, second, "other.json")
    done = cli("report", *files, "-o", "-", "--csv", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "All other sections are of arm7tdmi" in done.stdout
    row = read_csv(tmp_path / "boards.csv")[0]
    code = [float(value) for title, value in row.items() if title.startswith("Code")]
    assert code == [first["experiments"]["overhead"][0]["code_percent"], 12.5]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({}, "two benches are of the board"),
        (OTHER | {"input": "large"}, "different inputs"),
        (OTHER | {"workloads": []}, "different workloads"),
        (OTHER | {"experiments": {}}, "no overheads to compare"),
        (OTHER | {"experiments": 3}, "other.json is damaged"),
    ],
)
def test_benches_that_cannot_be_compared_are_refused(tmp_path, change, complaint):
    bench = invented("overhead")
    with pytest.raises(InputError, match=complaint):
        load_report(saved(tmp_path, bench), [saved(tmp_path, bench | change, "other.json")])

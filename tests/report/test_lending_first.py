"""The thesis's savings stand beside those of lending alone. One that needed swapping says so."""

import pytest

from testbed.cli.bench_tables import show_bench
from testbed.cli.output import Printer
from testbed.report.load import load_report
from testbed.report.tables import MISSING
from testbed.report.trends import headline_figures
from tests.report.support import invented, saved

MSO, PRS = "One stack shrinks by (MSO)", "All stacks shrink by (PRS)"


@pytest.fixture
def document():
    document = invented("mso", "prs")
    for table, lending, swapping in (("mso", 40.0, 60.0), ("prs", 10.0, 20.0)):
        document["summary"][table]["mtss-lending"]["percent"] = lending
        document["summary"][table]["mtss"]["percent"] = swapping
    return document


def test_the_report(document, tmp_path):
    report = load_report(saved(tmp_path, document))
    assert [(each.title, each.value, each.published) for each in report.headlines] == [
        (f"{MSO}, lending alone", "40.0%", "54.0%"),
        (f"{PRS}, lending alone", "10.0%", "15.7%"),
        (f"{MSO}, with swapping", "60.0%", MISSING),
        (f"{PRS}, with swapping", "20.0%", MISSING),
    ]
    assert [[cell.value for cell in row[:4]] for row in next(report.tables()).rows[:2]] == [
        [f"{MSO}, lending alone", "mtss-lending", 40, 54],
        [f"{MSO}, with swapping", "mtss", 60, None],
    ]


def test_the_terminal(document, capsys):
    show_bench(Printer(None), document)
    summary = " ".join(capsys.readouterr().out.partition("Summary")[2].split())
    assert "MSO, lending alone mtss-lending 40.00% 54.00% MSO, with swapping mtss 60.00%" in summary
    assert "PRS, lending alone mtss-lending 10.00% 15.70% PRS, with swapping mtss 20.00%" in summary
    assert summary.count("54.00%") == summary.count("15.70%") == 1


def test_a_manifest_that_forbids_swapping(document, tmp_path):
    for run in document["runs"]:
        run["settings"]["swap"] = False
    report = load_report(saved(tmp_path, document))
    titles = [each.title for each in report.headlines]
    titles += [row[0].value for row in next(report.tables()).rows]
    assert [title for title in titles if "swapping" in title] == []


def test_a_night_keeps_the_meaning_of_the_names_that_it_stores(document, tmp_path):
    assert headline_figures(saved(tmp_path, document)) == {
        MSO: 60,
        PRS: 20,
        f"{MSO}, lending alone": 40,
        f"{PRS}, lending alone": 10,
    }

"""What a report says about each kind of results file, read back from its CSV."""

import json

import pytest
from click.testing import CliRunner

from testbed.bench.experiments.plan import EXPERIMENTS
from testbed.cli import main
from testbed.report.csv import write_tables
from testbed.report.load import load_report
from testbed.report.page import to_html
from tests.report.support import BUNDLED, invented, read_csv, saved


def tables_of(folder, document):
    write_tables(load_report(saved(folder, document)), folder / "csv")
    return {path.stem: read_csv(path) for path in (folder / "csv").iterdir()}


def invoke(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments])


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_each_experiment_stands_alone(tmp_path, experiment):
    document = invented(experiment)
    rows = document["experiments"][experiment]
    tables = tables_of(tmp_path, document)
    assert tables.keys() & set(EXPERIMENTS) == {experiment}
    assert [row["Workload"] for row in tables[experiment]][: len(rows)] == [
        row["workload"] for row in rows
    ]


def test_the_thesis_is_compared_with_its_own_seven_workloads(tmp_path):
    document = invented("overhead", "holes", names=BUNDLED)
    tables = tables_of(tmp_path, document)
    time = tables["summary"][0]
    assert (time["Here (%)"], time["Thesis (%)"]) == ("4.0", "3.95")
    assert (time["field (%)"], time["All 8 (%)"]) == ("8.0", "4.5")
    assert float(time["Difference (points)"]) == pytest.approx(0.05)
    published = {row["Workload"]: row["Time: Thesis (%)"] for row in tables["overhead"]}
    assert (published["ptrdist"], published["field"]) == ("12.04", "")
    assert tables["comparators-published"][0]["capriccio (%)"] == "7.72"
    assert [row["Workload"] for row in tables["holes"] if row["Mean pages: Thesis"]] == ["network"]


def test_a_scheme_meets_only_its_own_published_figure(tmp_path):
    report = load_report(saved(tmp_path, invented("overhead", schemes=("mtss-unrolled", "detect"))))
    assert [each.published for each in report.headlines] == ["14.91%", "27.40%", "17.42%"]
    assert "model" in report.headlines[2].title
    tables = {table.name: table for table in report.tables()}
    assert tables["summary"].rows[0][3].value == 14.91
    published = {row[0].value: row[2].value for row in tables["comparators-means"].rows}
    assert (published["detect"], published["thesis-unrolled"]) == (None, 14.91)


def test_a_failed_search_leaves_no_mean(tmp_path):
    document = invented("overhead", "rolling", names=BUNDLED, failing="olden")
    report = load_report(saved(tmp_path, document))
    names = [table.name for table in report.tables()]
    assert report.warning
    assert not report.headlines
    assert names[0] == "problems"
    assert "rolling" in names
    assert "rolling-steps" not in names


def test_a_panic_in_one_search_loses_no_other(tmp_path):
    tables = tables_of(tmp_path, invented("overhead", "prs", names=("panics", "sound")))
    assert {(row["Experiment"], row["Workload"]) for row in tables["problems"]} == {
        ("prs", "panics"),
        ("prs-wait", "panics"),
    }
    assert "panicked" in tables["problems"][0]["Cause"]
    assert {row["Workload"] for row in tables["prs"]} == {"sound"}
    assert tables["overhead"][0]["Workload"] == "panics"


def test_loans_from_the_pool_and_a_task_that_never_ran(tmp_path):
    run = invented("overhead")["traced_run"]
    areas = [{"slot": None, "low": low, "high": low + 512} for low in (0, 8192)]
    spans = [(0, 0, 100), (8192, 50, 200), (0, 200, 300)]
    holdings = [
        {"borrower": 0, "lender": None, "low": low, "high": low + 256, "start": start, "end": end}
        for low, start, end in spans
    ]
    run["trace"] = run["trace"] | {"depths": {}, "areas": areas, "holdings": holdings}
    [loans] = tables_of(tmp_path, run)["loans"]
    assert list(loans.values()) == ["low", "the pool and the heap", "3", "512", "150"]


def test_the_same_results_give_the_same_page(tmp_path):
    path = saved(tmp_path, invented("overhead")["traced_run"])
    assert to_html(load_report(path)) == to_html(load_report(path))


def test_a_real_traced_run(env, tmp_path):
    (tmp_path / "deep.c").write_text(
        '#include <stdio.h>\nint main(void) { printf("%f \\xff\\x1b<b>\\n", 1.5); return 3; }\n'
    )
    (tmp_path / "idle.c").write_text("int main(void) { return 0; }\n")
    results, page = tmp_path / "run.json", tmp_path / "run.html"
    tasks = [tmp_path / "deep.c", tmp_path / "idle.c", "--stack", "deep=0"]
    assert invoke("run", *tasks, "--trace", "--profile", "--json", results).exit_code == 1
    assert invoke("report", results, "-o", page, "--csv", tmp_path).exit_code == 0
    [loans] = read_csv(tmp_path / "loans.csv")
    deep = json.loads(results.read_text())["tasks"][0]
    assert (loans["Borrower"], loans["Lender"]) == ("deep", "idle")
    assert int(loans["Most bytes at once"]) == 128 * deep["peak_pages_borrowed"]
    functions = {row["Function"]: row for row in read_csv(tmp_path / "profile.csv")}
    assert sum(int(row["Slow paths"]) for row in functions.values()) > 0
    sites = read_csv(tmp_path / "profile-sites.csv")
    assert any("printf" in row["Called from"] for row in sites)
    assert r"1.500000 \xff\x1b&lt;b&gt;" in page.read_text()
    assert f"deep: peak {deep['peak_stack_bytes']:,}, stack 0" in page.read_text()


def test_real_stack_bounds(env, tmp_path):
    (tmp_path / "flat.c").write_text('#include <stdio.h>\nint main(void) { puts("flat"); }\n')
    (tmp_path / "tree.c").write_text(
        "int walk(int n) { return n < 2 ? n : walk(n - 1) ^ walk(n - 2) * 3; }\n"
        "int main(int count, char **words) { return walk(count - 1); }\n"
    )
    sources = [tmp_path / "flat.c", tmp_path / "tree.c"]
    done = invoke("stack", *sources, "--store", tmp_path / "store", "--json", "-")
    tables = tables_of(tmp_path, json.loads(done.stdout))
    flat, tree = tables["bounds"]
    assert 0 < int(flat["Bytes: Observed peak"]) <= int(flat["Bytes: Bound"])
    assert tables["chains"][-1]["Bytes: Depth"] == flat["Bytes: Bound"]
    assert tree["Bytes: Bound"] == ""
    assert "recursion" in tables["obstacles"][0]["Problem"]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "not a results file"),
        ({"format": 2}, "has format 2"),
        ({"format": 1, "changes": []}, "not the result of"),
        ({"format": 1, "summary": {}}, "damaged (it lacks 'problems')"),
        ({"format": 1, "tasks": 5}, "damaged"),
        ({"format": 1, "tasks": [{"name": "a", "bound_bytes": "<b>"}]}, "damaged"),
    ],
)
def test_bad_results_are_refused(tmp_path, document, message):
    done = invoke("report", saved(tmp_path, document), "-o", tmp_path / "page.html")
    assert done.exit_code == 2
    assert message in done.stderr
    assert not (tmp_path / "page.html").exists()


def test_the_last_bench_is_the_default_and_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("TESTBED_HOME", str(tmp_path))
    assert "run `testbed bench`" in invoke("report", "-o", "-").stderr
    last = saved(tmp_path, invented("holes"), "latest-bench.json")
    assert invoke("report", "-o", last).exit_code == 2
    assert invoke("report", "-o", "-").stdout.startswith("<!DOCTYPE html>")

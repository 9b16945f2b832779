"""A damaged file is found by validation, with the key named. A fault of ours is not its fault."""

import json
import math
from functools import reduce
from operator import getitem

import pytest
from pydantic import TypeAdapter

from testbed.bench.experiments.compare import compare
from testbed.bench.experiments.plan import EXPERIMENTS, RIVALS
from testbed.model.bench_results import BenchDocument
from testbed.model.errors import InputError
from testbed.report import load
from tests.report.support import invented, saved

GONE = object()


@pytest.fixture(scope="module")
def bench():
    return json.dumps(invented(*EXPERIMENTS, rivals=RIVALS))


def changed(text, path, value):
    document = json.loads(text)
    *parents, last = (int(step) if step.isdecimal() else step for step in path.split("/"))
    parent = reduce(getitem, parents, document)
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value
    return document


def test_a_bench_writes_just_the_keys_that_its_type_declares(bench):
    written = json.loads(bench)
    declared = TypeAdapter(BenchDocument).validate_python(written, strict=True)
    assert declared | {"runs": None} == written | {"runs": None}


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        ("experiments/prs/0/percent", GONE, "it lacks 'experiments.prs[0].percent'"),
        ("experiments/prs/0/percent", "12", "'experiments.prs[0].percent' should be a valid num"),
        ("experiments/holes/0/most_pages", 10**400, "'experiments.holes[0].most_pages' should"),
        ("summary/wcet/mtss/percent", math.nan, "'summary.wcet.mtss.percent' should be a finite"),
        ("runs/3/tasks/1/cycles", None, "'runs[3].tasks[1].cycles' should be a valid integer"),
        ("published/stack_kib/thesis", GONE, "it lacks 'published.stack_kib.thesis'"),
        ("traced_run", None, "it lacks 'traced_run'"),
        ("traced_run/tasks/0/name", 1, "'traced_run.tasks[0].name' should be a valid string"),
        ("traced_run/trace/holdings/1/borrower", 7, "holdings[1]' names a task that the run lacks"),
        ("traced_run/trace/holdings/1/low", 0, "holdings[1]' is in no area of its lender"),
        ("traced_run/trace/depths", {"0": [[1]]}, "'traced_run.trace.depths.0' should hold pairs"),
    ],
    ids=lambda each: each[:40] if isinstance(each, str) else "",
)
def test_the_key_is_named(bench, tmp_path, path, value, complaint):
    with pytest.raises(InputError, match=r"results\.json is damaged") as caught:
        load.load_report(saved(tmp_path, changed(bench, path, value)))
    assert complaint in str(caught.value)


def test_compare_names_the_key(bench, tmp_path):
    path = saved(tmp_path, changed(bench, "experiments/wcet/0/percent", "slow"))
    with pytest.raises(InputError, match=r"'experiments\.wcet\[0\]\.percent' should be"):
        compare(path, path)


def test_a_name_that_is_not_utf_8_is_no_damage(tmp_path):
    document = invented("overhead", names=("caf\udce9",), tasks=("a\udcff", "b"))
    assert load.load_bench(saved(tmp_path, document)).workloads == ["caf\udce9"]


def test_a_fault_of_ours_is_not_blamed_on_the_file(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(load, "bench_report", lambda bench, _others: len(bench))
    with pytest.raises(TypeError, match="has no len"):
        load.load_report(saved(tmp_path, json.loads(bench)))

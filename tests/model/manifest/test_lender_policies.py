"""A lender policy that is added to the type `Lender` needs no other edit in Python."""

from typing import Literal

from testbed.bench.experiments import sweeps
from testbed.model.manifest import template
from tests.report.support import invented

MORE = Literal["fewest-lent", "most-free", "nearest"]


def test_the_template_offers_it(tmp_path, monkeypatch):
    monkeypatch.setattr(template, "Lender", MORE)
    (tmp_path / "a.c").write_text("int main(void) { return 0; }\n")
    text = template.starter_manifest(tmp_path, [tmp_path / "a.c"])
    assert '\n# lender = "fewest-lent"     # or "most-free", "nearest"\n' in text


def test_the_experiment_measures_it(monkeypatch):
    monkeypatch.setattr(sweeps, "Lender", MORE)
    rows = invented("lender")["experiments"]["lender"]
    assert [row["lender"] for row in rows] == ["fewest-lent", "most-free", "nearest"]

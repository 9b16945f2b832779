"""Holds a night against the last good one."""

from collections.abc import Iterator
from pathlib import Path

from testbed.bench.experiments.compare import compare
from testbed.model.errors import InputError
from tools.nightly.record import BENCH, Check, Night


def checks(nights: Path, good: Night, night: Night, limit: float) -> Iterator[Check]:
    """Yield a check of each figure of the good night. `limit` is in percentage points."""
    if (new := nights / night.name / BENCH).exists():  # If not, its step has failed.
        try:
            for change in compare(nights / good.name / BENCH, new):
                regressed = change.exceeds(limit)
                yield Check(name=change.name, old=change.old, new=change.new, regressed=regressed)
        except InputError as error:
            yield Check(name=f"the benches cannot be compared: {error}", regressed=True)
    # A case that breaks under the baseline too is left out, and fails no step.
    for suite, counts in good.conformance.items():
        old, now = counts.get("passed", 0), night.conformance.get(suite, {}).get("passed", 0)
        yield Check(name=f"{suite} cases passed", old=old, new=now, regressed=now < old)


def describe(check: Check) -> str:
    """Say what became of a figure."""
    if check.old is None:
        return check.name
    now = "is gone" if check.new is None else f"is {check.new:,.6g}"
    return f"{check.name} was {check.old:,.6g}, and {now}"

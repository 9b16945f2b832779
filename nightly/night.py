"""One night, inside the image: `python -m nightly.night FOLDER ORDER`."""

import os
import sys
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import click
import filelock

from conformance.journal import Journal
from conformance.suites import SUITES
from nightly import gate, page, steps
from nightly.junit import to_junit
from nightly.record import BENCH, JOURNAL, STORE, Night, Order, Step, load_nights
from testbed.cli.failures import reported
from testbed.errors import InputError
from testbed.paths import home
from testbed.report.trends import headline_figures


def _point(link: Path, target: Path) -> None:
    link.unlink(missing_ok=True)
    link.symlink_to(target)


def _keep_caches_in(cache: Path) -> None:
    """Make it the testbed's home, with the image's own stages."""
    cache.mkdir(exist_ok=True)
    for name in ("base", "stages"):
        _point(cache / name, home() / name)
    os.environ["TESTBED_HOME"] = str(cache)


def _new_name(nights: Path) -> str:
    while (nights / (name := datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ"))).exists():
        time.sleep(0.2)
    return name


def _choose(order: Order, earlier: list[Night], nights: Path) -> Night:
    """Return the last night of this scope, if it is to go on, or else a new one."""
    if order.retry or order.accept:
        if not earlier:
            raise InputError("there is no night of this scope yet, to retry or to accept")
        return earlier.pop()
    if earlier and earlier[-1].status == "unfinished" and earlier[-1].sources == order.sources:
        return earlier.pop()
    cores = len(os.sched_getaffinity(0))
    return Night(name=_new_name(nights), scope=order.scope, sources=order.sources, cores=cores)


def _run_steps(night: Night, folder: Path, order: Order) -> None:
    night.status = "unfinished"
    for name, command in steps.commands(night.scope, folder).items():
        step = night.steps.setdefault(name, Step())
        if step.status == "unfinished" or (order.retry and step.status == "failed"):
            click.echo(f"== {name}", err=True)
            step.status, step.sources = "unfinished", order.sources
            steps.carry_out(step, command, folder / f"{name}.txt", lambda: night.save(folder))


def _conclude(night: Night, folder: Path, order: Order, earlier: list[Night]) -> None:
    journal = Journal(folder / JOURNAL)
    verdicts = {suite: journal.of(suite).values() for suite in SUITES}
    night.conformance = {suite: Counter(v.result for v in own) for suite, own in verdicts.items()}
    with suppress(InputError):  # The page says why there are none.
        night.figures = headline_figures(folder / BENCH)
    if good := next((each for each in reversed(earlier) if each.status == "passed"), None):
        night.baseline = good.name
        night.checks = list(gate.checks(folder.parent, good, night, order.fail_above))
    night.accepted = order.accept
    night.status = "failed" if page.failures(night) else "passed"
    everyone = (verdict for own in verdicts.values() for verdict in own)
    (folder / "junit.xml").write_text(to_junit(night, folder, everyone), encoding="utf-8")
    shown = [each for each in earlier if each.status != "unfinished"]
    (folder / "report.html").write_text(page.to_page([*shown, night], folder), encoding="utf-8")
    night.save(folder)  # Last, so that a night with no report is resumed.


def run(top: Path, order: Order) -> Night:
    """Start or resume a night, and bring it to its end."""
    _keep_caches_in(top / "cache")
    earlier = [each for each in load_nights(top / "nights") if each.scope == order.scope]
    night = _choose(order, earlier, top / "nights")
    folder = top / "nights" / night.name
    folder.mkdir(parents=True, exist_ok=True)
    _point(top / "latest", folder.relative_to(top))
    for each in earlier:  # A store serves only to resume, and is most of a night's size.
        for file in (top / "nights" / each.name).glob(f"{STORE}*"):
            file.unlink()
    _run_steps(night, folder, order)
    _conclude(night, folder, order, earlier)
    return night


def main(top: Path, order: Order) -> None:
    """Run a night, print its outcome, and exit with 1 if it failed."""
    with reported():
        try:
            with filelock.FileLock(top / "lock", blocking=False):
                night = run(top, order)
        except filelock.Timeout:
            raise InputError("a night is already under way in this folder") from None
        for name, step in night.steps.items():
            click.echo(f"{name}: {step.status} in {step.seconds:,.0f} s")
        for check in night.regressions():
            click.echo(f"{'accepted' if night.accepted else 'REGRESSION'}: {gate.describe(check)}")
        click.echo(" ".join([f"The night {night.name} {night.status}.", *page.failures(night)]))
    sys.exit(night.status != "passed")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Order.model_validate_json(sys.argv[2]))

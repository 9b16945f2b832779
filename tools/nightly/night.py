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

from testbed.cli.failures import reported
from testbed.host import stages
from testbed.host.cache import digest_of
from testbed.host.environment import open_environment
from testbed.model.errors import InputError
from testbed.report.trends import headline_figures
from tools.conformance.journal import Journal
from tools.conformance.suites import SUITES
from tools.nightly import gate, image, page, steps
from tools.nightly.junit import to_junit
from tools.nightly.record import BENCH, JOURNAL, LATEST, STORE, Night, Order, Step, load_nights


def _sources() -> str:
    with open_environment() as env:
        return digest_of(env.identity(), stages.digest(image.CHECKOUT, image.sources()))[:16]


def _new_name(nights: Path) -> str:
    while (nights / (name := datetime.now(UTC).strftime("%Y-%m-%dT%H%M%SZ"))).exists():
        time.sleep(0.2)
    return name


def _choose(order: Order, sources: str, earlier: list[Night], nights: Path) -> Night:
    """Return the last night of this scope, if it is to go on, or else a new one."""
    if order.action:
        if not earlier:
            raise InputError(f"there is no night of this scope to {order.action}")
        return earlier.pop()
    if earlier and earlier[-1].status == "unfinished" and earlier[-1].sources == sources:
        return earlier.pop()
    cores = len(os.sched_getaffinity(0))
    return Night(name=_new_name(nights), scope=order.scope, sources=sources, cores=cores)


def _run_steps(night: Night, folder: Path, order: Order, sources: str) -> None:
    night.status, night.image = "unfinished", order.image
    for name, command in steps.commands(night.scope, folder).items():
        step = night.steps.setdefault(name, Step())
        if step.status == "unfinished" or (order.action == "retry" and step.status == "failed"):
            click.echo(f"== {name}", err=True)
            step.status, step.sources = "unfinished", sources
            night.save(folder)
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
    night.accepted = order.action == "accept" or (night.accepted and order.action == "resume")
    night.status = "failed" if page.failures(night) else "passed"
    everyone = (verdict for own in verdicts.values() for verdict in own)
    (folder / "junit.xml").write_text(to_junit(night, folder, everyone), encoding="utf-8")
    shown = [each for each in earlier if each.status != "unfinished"]
    (folder / "report.html").write_text(page.to_page([*shown, night], folder), encoding="utf-8")
    night.save(folder)  # Last, so that a night with no report is resumed.


def run(top: Path, order: Order) -> Night:
    """Start or resume a night, and bring it to its end."""
    sources = _sources()
    earlier = [each for each in load_nights(top / "nights") if each.scope == order.scope]
    night = _choose(order, sources, earlier, top / "nights")
    folder = top / "nights" / night.name
    folder.mkdir(parents=True, exist_ok=True)
    (top / LATEST).unlink(missing_ok=True)
    (top / LATEST).symlink_to(folder.relative_to(top))
    _run_steps(night, folder, order, sources)
    _conclude(night, folder, order, earlier)
    for each in earlier:  # A store serves only to resume, and is most of a night's size.
        for file in (top / "nights" / each.name).glob(f"{STORE}*"):
            file.unlink()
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
            times = f"{step.seconds:,.0f} s, with {step.cpu_seconds:,.0f} s of processor time"
            click.echo(f"{name}: {step.status} in {times}")
        for check in night.regressions():
            click.echo(f"{'accepted' if night.accepted else 'REGRESSION'}: {gate.describe(check)}")
        click.echo(" ".join([f"The night {night.name} {night.status}.", *page.failures(night)]))
    sys.exit(night.status != "passed")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Order.model_validate_json(sys.argv[2]))

"""The command: runs the suites in worker processes, and prints the counts."""

import multiprocessing
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache
from itertools import islice
from pathlib import Path

import click

from conformance.cases import Key, Verdict
from conformance.journal import Journal
from conformance.suites import SUITES, Suite, tools_digest, try_batch
from conformance.summary import summarise
from testbed.environment import Environment, open_environment
from testbed.errors import TestbedError
from testbed.paths import home


@cache
def _environment() -> Environment:
    """Return this process's environment, which ends with the process."""
    return open_environment()


def _work(suite: str, keys: list[Key]) -> list[Verdict]:
    return try_batch(_environment(), SUITES[suite], keys)


def _untried(suite: Suite, journal: Journal) -> list[Key]:
    known = journal.of(suite.name)
    counted = sum(verdict.result != "left out" for verdict in known.values())
    missing = None if suite.wanted is None else max(suite.wanted - counted, 0)
    return list(islice((key for key in suite.keys(_environment()) if key not in known), missing))


def _rounds(suite: Suite, journal: Journal) -> Iterator[list[Key]]:
    """Yield cases to try, until the suite is complete. Those that failed get another try."""
    yield [key for key, verdict in journal.of(suite.name).items() if verdict.result == "failed"]
    while keys := _untried(suite, journal):
        yield keys


def _complete(suite: Suite, journal: Journal, workers: ProcessPoolExecutor) -> None:
    for keys in _rounds(suite, journal):
        batches = (keys[start : start + suite.batch] for start in range(0, len(keys), suite.batch))
        for done in as_completed([workers.submit(_work, suite.name, each) for each in batches]):
            journal.add(done.result())
            results = [verdict.result for verdict in journal.of(suite.name).values()]
            passed, failed = results.count("passed"), results.count("failed")
            click.echo(f"{suite.name}: {passed:,} passed, {failed:,} failed", err=True)


@click.command()
@click.option("--suite", "names", type=click.Choice(list(SUITES)), multiple=True)
@click.option("--jobs", type=click.IntRange(1), default=os.cpu_count() or 1)
@click.option(
    "--journal",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Resume from this file. By default each version of the tools has its own.",
)
@click.option("--summary", is_flag=True, help="Run nothing; print what the journal holds so far.")
def main(names: tuple[str, ...], jobs: int, path: Path | None, summary: bool) -> None:
    """Check that programs which pass without MTSS also pass with it."""
    workers = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    failed = False
    try:
        with _environment() as env:
            journal = Journal(path or home() / "conformance" / f"{tools_digest(env)}.jsonl")
            click.echo(f"The journal is {journal.path}", err=True)
            for name in names or SUITES:
                if not summary:
                    _complete(SUITES[name], journal, workers)
                verdicts = journal.of(name).values()
                click.echo("\n".join(summarise(name, verdicts)))
                if missing := _untried(SUITES[name], journal):
                    click.echo(f"  INCOMPLETE: {len(missing):,} more to try")
                failed |= any(verdict.result == "failed" for verdict in verdicts)
    except TestbedError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(error.exit_code)
    finally:
        workers.shutdown(cancel_futures=True)
    sys.exit(failed)

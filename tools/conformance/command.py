"""The command: has workers try the suites, and prints the counts."""

import sys
from collections.abc import Iterator
from concurrent.futures import as_completed
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

import click

from testbed.bench.cluster.place import Place
from testbed.cli import options
from testbed.cli.cluster_options import cluster_options
from testbed.cli.failures import reported
from testbed.host.environment import Environment, open_environment
from testbed.model.boards import Board
from testbed.model.paths import home
from tools.conformance.cases import Key
from tools.conformance.journal import Journal
from tools.conformance.suites import SUITES, Suite, tools_digest
from tools.conformance.summary import summarise
from tools.conformance.workers import Submit, open_workers


def _untried(env: Environment, suite: Suite, journal: Journal, limit: int | None) -> list[Key]:
    known = journal.of(suite.name)
    counted = sum(verdict.result != "left out" for verdict in known.values())
    missing = None if suite.wanted is None else max(suite.wanted - counted, 0)
    keys = islice(suite.keys(env), limit)
    return list(islice((key for key in keys if key not in known), missing))


def _rounds(
    env: Environment, suite: Suite, journal: Journal, limit: int | None
) -> Iterator[list[Key]]:
    """Yield cases to try, until the suite is complete. Those that failed get another try."""
    yield [key for key, verdict in journal.of(suite.name).items() if verdict.result == "failed"]
    while keys := _untried(env, suite, journal, limit):
        yield keys


def _try(keys: list[Key], suite: Suite, journal: Journal, submit: Submit) -> None:
    batches = (keys[start : start + suite.batch] for start in range(0, len(keys), suite.batch))
    for done in as_completed([submit(suite.name, each) for each in batches]):
        journal.add(done.result())
        results = [verdict.result for verdict in journal.of(suite.name).values()]
        passed, failed = results.count("passed"), results.count("failed")
        click.echo(f"{suite.name}: {passed:,} passed, {failed:,} failed", err=True)


@click.command()
@click.option("--suite", "names", type=click.Choice(list(SUITES)), multiple=True)
@click.option("--limit", type=click.IntRange(1), metavar="N", help="Only each suite's first cases.")
@options.board_option
@options.jobs_option
@cluster_options
@click.option(
    "--journal",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Resume from this file. By default each version of the tools has its own.",
)
@click.option("--summary", is_flag=True, help="Run nothing; print what the journal holds so far.")
def main(
    *,
    names: tuple[str, ...],
    limit: int | None,
    board: Board,
    jobs: int,
    place: Place | None,
    path: Path | None,
    summary: bool,
) -> None:
    """Check that programs which pass without MTSS also pass with it."""
    failed = False
    with reported(), open_environment() as env, ExitStack() as stack:
        journal = Journal(path or home() / "conformance" / f"{tools_digest(env, board)}.jsonl")
        click.echo(f"The journal is {journal.path}", err=True)
        submit = None if summary else stack.enter_context(open_workers(env, board, jobs, place))
        for suite in (SUITES[name] for name in names or SUITES):
            if submit:
                for keys in _rounds(env, suite, journal, limit):
                    _try(keys, suite, journal, submit)
            verdicts = journal.of(suite.name).values()
            click.echo("\n".join(summarise(suite.name, verdicts)))
            if missing := _untried(env, suite, journal, limit):
                click.echo(f"  INCOMPLETE: {len(missing):,} more to try")
            failed |= any(verdict.result == "failed" for verdict in verdicts)
    sys.exit(failed)

"""Runs the corpus, or a seeded sample of it, and resumes from its journal."""

import random
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import click

from testbed.cli.failures import reported
from testbed.host.environment import Environment, open_environment
from tools.conformance import csmith, torture
from tools.conformance.bounds import stock
from tools.conformance.bounds.batch import NOT_REACHED, Batch, Target
from tools.conformance.cases import Case, Verdict
from tools.conformance.journal import Journal

TARGETS = [Target(*each) for each in product(stock.COMPILERS, stock.PROCESSORS)]
SUITES = ("torture", "csmith")
_LEVELS = ("-O0", "-O1", "-O2", "-O3", "-Os")
_PER_BOOT = 60
_DECODER = "decoder"


def names_of(env: Environment, suite: str) -> list[str]:
    """Return a suite's programs."""
    if suite == "csmith":
        return [str(seed) for seed in range(1, csmith.WANTED + 1)]
    return list(dict.fromkeys(name for name, _ in torture.keys(env)))


def shares(names: Sequence[str], seed: int) -> Iterator[tuple[Target, list[tuple[str, str]]]]:
    """Yield batches of names and levels. Each eighth of them has every program once."""
    dice = random.Random(seed)
    order = dice.sample(names, len(names))
    batches = [order[start : start + _PER_BOOT] for start in range(0, len(order), _PER_BOOT)]
    for turn in range(len(TARGETS)):
        for index, batch in enumerate(batches):
            target = TARGETS[(3 * index + turn) % len(TARGETS)]
            yield target, [(name, dice.choice(_LEVELS)) for name in batch]


def try_batch(
    env: Environment, suite: str, target: Target, keys: Sequence[tuple[str, str]], seen: set[int]
) -> list[Verdict]:
    """Return the verdicts on some programs, and one on the instructions that are new in them."""
    with tempfile.TemporaryDirectory() as name:
        folder, before = Path(name), len(seen)
        (sources := folder / "sources").mkdir()
        cases = [_case(env, suite, key, sources) for key in keys]
        verdicts, wrong = Batch(suite, target, cases, folder).judge(seen)
    batch = " ".join([suite, *target, keys[0][0]])
    result = Verdict(_DECODER, batch, "", "passed", detail=str(len(seen) - before))
    if wrong:
        result = replace(result, result="failed", reason="\n".join(wrong))
    return [*verdicts, result]


def _case(env: Environment, suite: str, key: tuple[str, str], folder: Path) -> Case:
    if suite == "torture":
        return torture.case(env, key, folder)
    case = csmith.case(env, key, folder)
    return replace(case, left_out="") if case.source.exists() else case


def _summary(journal: Journal) -> Iterator[str]:
    frames: Counter[str] = Counter()
    for suite in SUITES:
        outcomes: Counter[str] = Counter()
        for target in TARGETS:
            for each in journal.of(" ".join([suite, *target])).values():
                outcomes[f"{each.result}: {each.reason}".removesuffix(": ")] += 1
                frames.update(
                    n.partition(":")[0] for n in each.detail.split("; ") if n.startswith("frame")
                )
                if each.result == "failed":
                    yield f"FAILED {each.suite} {each.name} {each.level}: {each.detail}".replace(
                        "; frame equal", ""
                    )
        yield f"{suite}: {outcomes.total():,} builds"
        yield from (f"  {count:7,} {outcome}" for outcome, count in outcomes.most_common())
    yield from (f"{count:9,} {note}" for note, count in frames.most_common())
    decoder = journal.of(_DECODER).values()
    yield from (f"FAILED decoder: {each.reason}" for each in decoder if each.result == "failed")
    yield f"{len(decoder):9,} images compared with objdump"


@click.command()
@click.option("--suite", "suites", type=click.Choice(SUITES), multiple=True, default=SUITES)
@click.option(
    "--eighths",
    type=click.IntRange(0, len(TARGETS)),
    default=len(TARGETS),
    show_default=True,
    help="For how many of the eight pairs of compiler and processor each program is built.",
)
@click.option("--batches", type=click.IntRange(0), help="Stop each suite after so many images.")
@click.option("--seed", type=int, default=0, help="Chooses the order and the levels.")
@click.option(
    "--journal",
    "path",
    type=click.Path(dir_okay=False, path_type=Path),
    default="build/bounds.jsonl",
    show_default=True,
    help="Keeps the verdicts. Delete it to start afresh.",
)
def command(
    suites: Sequence[str], eighths: int, batches: int | None, seed: int, path: Path
) -> None:
    """Check that no static bound is below the peak of a run. Exits with 1 if a check fails."""
    with reported(), open_environment() as env:
        journal, seen = Journal(path), set[int]()
        for suite in suites:
            planned = list(shares(names_of(env, suite), seed))
            for target, keys in planned[: len(planned) * eighths // len(TARGETS)][:batches]:
                done = journal.of(" ".join([suite, *target]))
                if keys := [k for k in keys if k not in done or done[k].reason == NOT_REACHED]:
                    journal.add(try_batch(env, suite, target, keys, seen))
        lines = list(_summary(journal))
        click.echo("\n".join(lines))
    raise SystemExit(any(line.startswith("FAILED") for line in lines))

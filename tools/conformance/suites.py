"""The suites, and how a batch of one is tried."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from testbed.bench.cluster.build import tools_for
from testbed.host.cache import digest_of
from testbed.host.environment import Environment
from testbed.host.identity import code_digest
from testbed.model.boards import Board
from tools.conformance import csmith, torture
from tools.conformance.cases import Case, Key, Verdict
from tools.conformance.trial import try_cases


@dataclass(frozen=True)
class Suite:
    """A source of cases."""

    name: str
    keys: Callable[[Environment], Iterable[Key]]
    case: Callable[[Environment, Key, Path], Case]
    batch: int
    """So many cases about fill one or two boots."""
    wanted: int | None = None
    """How many cases must pass under the baseline, where the keys have no end."""


SUITES = {
    suite.name: suite
    for suite in (
        Suite("torture", torture.keys, torture.case, 180),
        Suite("csmith", csmith.keys, csmith.case, 80, csmith.WANTED),
    )
}


def tools_digest(env: Environment, board: Board) -> str:
    """Return a digest of all that is on trial."""
    return digest_of(tools_for(env, board), code_digest())[:12]


def try_batch(env: Environment, board: Board, suite: Suite, keys: Sequence[Key]) -> list[Verdict]:
    """Return a verdict on each case."""
    tools = tools_digest(env, board)
    with env.scratch() as folder:
        cases = [suite.case(env, key, folder) for key in keys]
        verdicts = try_cases(env, board, suite.name, cases, folder)
    return [replace(verdict, tools=tools) for verdict in verdicts]

"""Tries a batch of cases: under the baseline, and those that pass there under MTSS."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from testbed.build.compile import Program, build_file
from testbed.host.environment import Environment
from testbed.model import schemes
from testbed.model.boards import Board
from testbed.model.errors import InputError
from testbed.model.manifest import Workload
from testbed.model.manifest.limits import MAX_TASKS, MIN_PAGE
from testbed.model.request import RunRequest
from testbed.model.results import TaskResult
from tools.conformance.boots import Entrant, run_all, stack_budget
from tools.conformance.cases import Case, Result, Verdict

_KIB = 1 << 10
_BASELINE_STACK = 256 * _KIB
_BASELINE_STACK_ALONE = 8192 * _KIB
_INSTRUCTIONS_A_SECOND = 62_500_000
_BASELINE_SECONDS_FOR_ONE = 16
"""A batch gets time for so many programs that never end."""
_SECONDS = 120
_MOST_FOR_WORST_CASE = 2_000_000
"""Instructions. In the worst case a call can cost a thousand times more."""


def try_cases(
    env: Environment, board: Board, suite: str, cases: Sequence[Case], folder: Path
) -> list[Verdict]:
    """Return a verdict on each case, building them in `folder`."""
    return _Trial(env, board, suite, cases, folder).run()


def _output(result: TaskResult) -> str:
    """Return what a program printed, less the addresses from `%p`, which differ between builds."""
    return re.sub(r"\b0x(2[01]|[0-9a-f])[0-9a-f]{6}\b", "0x", result.stdout)


def _describe(result: TaskResult) -> str:
    return " < ".join([result.reason, *(frame.function for frame in result.backtrace[:6])])


class _Trial:
    def __init__(
        self, env: Environment, board: Board, suite: str, cases: Sequence[Case], folder: Path
    ) -> None:
        self._env, self._board, self._suite, self._folder = env, board, suite, folder
        self._open = {f"{case.name}{case.level}": case for case in cases}
        """The cases that have no verdict yet."""
        self._expected: dict[str, TaskResult] = {}
        self._verdicts: list[Verdict] = []
        self._overflows: Counter[str] = Counter()

    def run(self) -> list[Verdict]:
        for name, case in list(self._open.items()):
            if case.left_out:
                self._close(name, "left out", case.left_out)
        self._expected = self._run_baseline(self._build(schemes.BASELINE, "left out"))
        self._run_checked(self._build(schemes.DEFAULT, "failed"))
        for name in list(self._open):
            self._close(name, "passed")
        return self._verdicts

    def _request(
        self, scheme: schemes.Scheme, seconds: float, *, worst_case: bool = False
    ) -> RunRequest:
        workload = Workload("conformance", (), page_size=MIN_PAGE, timeout=seconds)
        return RunRequest(workload, scheme, self._board, audit=scheme.shares, worst_case=worst_case)

    def _close(self, name: str, result: Result, reason: str = "", detail: str = "") -> None:
        case, overflows = self._open.pop(name), self._overflows[name]
        verdict = Verdict(self._suite, case.name, case.level, result, reason, detail, overflows)
        self._verdicts.append(verdict)

    def _build(self, scheme: schemes.Scheme, otherwise: Result) -> dict[str, Program]:
        programs = {}
        for name, case in list(self._open.items()):
            folder = self._folder / scheme.name / name
            folder.mkdir(parents=True)
            try:
                programs[name] = build_file(
                    self._env, case.source, case.flags, scheme, self._board, folder
                )
            except InputError as error:
                self._close(name, otherwise, f"does not build under {scheme.name}", str(error))
        return programs

    def _run_baseline(self, programs: dict[str, Program]) -> dict[str, TaskResult]:
        def run(names: Iterable[str], stack: int) -> dict[str, TaskResult]:
            limits = {name: self._open[name].most_instructions for name in names}
            entrants = [Entrant(name, programs[name], stack, 0, limits[name]) for name in limits]
            most = max(limits.values(), default=0) * _BASELINE_SECONDS_FOR_ONE
            seconds = min(most / _INSTRUCTIONS_A_SECOND, _SECONDS)
            return run_all(self._env, self._request(schemes.BASELINE, seconds), entrants)

        shared = min(_BASELINE_STACK, stack_budget(self._board) // MAX_TASKS)
        results = run(programs, shared)
        alone = min(_BASELINE_STACK_ALONE, stack_budget(self._board))
        # Unchecked, a program can overflow its stack, and spoil its own result or another's.
        for name, result in results.items():
            if result.status not in ("ok", "timeout") or result.peak_stack_bytes > shared:
                results[name] = run([name], alone)[name]
        for name, result in results.items():
            limit = self._open[name].most_instructions
            if result.status == "timeout" or result.instructions > limit:
                self._close(name, "left out", f"runs for more than {limit:,} instructions")
            elif result.status != "ok":
                reason = f"fails under {schemes.BASELINE.name}"
                self._close(name, "left out", reason, _describe(result))
        return results

    def _run_checked(self, programs: dict[str, Program]) -> None:
        def room(name: str) -> int:
            return 2 * self._expected[name].peak_stack_bytes + 16 * _KIB

        def on_pool(names: Iterable[str]) -> list[Entrant]:
            return [Entrant(name, programs[name], stack=0, pool=room(name)) for name in names]

        self._run("ample stack", [Entrant(name, programs[name], room(name)) for name in self._open])
        results = self._run("no stack", on_pool(self._open))
        # In an empty pool a run just grows. In the worst case each overflow moves to a new run.
        grew = (
            name
            for name in self._open
            if results[name].overflows > 1 and results[name].instructions <= _MOST_FOR_WORST_CASE
        )
        self._run("no stack, in the worst case", on_pool(grew), worst_case=True)

    def _run(
        self, setting: str, entrants: list[Entrant], *, worst_case: bool = False
    ) -> dict[str, TaskResult]:
        request = self._request(schemes.DEFAULT, _SECONDS, worst_case=worst_case)
        results = run_all(self._env, request, entrants)
        for name, result in results.items():
            self._overflows[name] += result.overflows
            if result.status != "ok":
                self._close(name, "failed", f"{result.status} with {setting}", _describe(result))
            elif _output(result) != _output(self._expected[name]):
                self._close(name, "failed", f"other output with {setting}", result.stdout[:200])
        return results

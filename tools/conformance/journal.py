"""The verdicts so far, a line of JSON each, so that an interrupted run resumes."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from testbed.model.errors import InputError
from tools.conformance.cases import Key, Verdict

_START = b'{"suite": '


class Journal:
    """A later line on a case replaces an earlier one."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._verdicts: dict[tuple[str, str, str], Verdict] = {}
        try:
            whole, newline, rest = (path.read_bytes() if path.exists() else b"").rpartition(b"\n")
            if not _START.startswith(rest[: len(_START)]):
                raise ValueError("it ends with other text")
            self._keep(Verdict(**json.loads(line)) for line in whole.splitlines())
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"{path} cannot serve as a journal: {error}") from error
        self._cut_at = len(whole + newline) if rest else None
        """Where a line starts that an interruption cut short."""

    def _keep(self, verdicts: Iterable[Verdict]) -> None:
        self._verdicts |= {(each.suite, each.name, each.level): each for each in verdicts}

    def add(self, verdicts: list[Verdict]) -> None:
        """Record a batch."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with self.path.open("a") as file:
            if self._cut_at is not None:
                file.truncate(self._cut_at)
                self._cut_at = None
            file.writelines(json.dumps(asdict(verdict)) + "\n" for verdict in verdicts)
        self._keep(verdicts)

    def of(self, suite: str) -> dict[Key, Verdict]:
        """Return the verdicts on one suite."""
        return {key[1:]: each for key, each in self._verdicts.items() if key[0] == suite}

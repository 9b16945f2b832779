"""The progress of `testbed up`: a live row for each step on a terminal, plain lines elsewhere."""

import threading
import time
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Self

from rich.live import Live
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from testbed.cli.output import console
from testbed.model.text import printable

# CI services end a job that is silent for too long.
_SECONDS_BETWEEN_LINES = 60
_TAIL_BYTES = 4096


@dataclass
class _Step:
    title: str
    log: Path | None
    start: float = field(default_factory=time.monotonic)

    def elapsed(self) -> str:
        return str(timedelta(seconds=round(time.monotonic() - self.start)))

    def activity(self) -> str:
        """The log's last line."""
        if self.log is None:
            return ""
        try:
            with self.log.open("rb") as stream:
                stream.seek(max(0, self.log.stat().st_size - _TAIL_BYTES))
                line = stream.read().decode(errors="replace").strip().rpartition("\n")[2]
        except OSError:
            return ""
        return printable(" ".join(line.split()))


class UpProgress:
    """Shows the steps on standard error while it is entered."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._steps: dict[str, _Step] = {}
        self._spinner = Spinner("dots")
        self._done = threading.Event()
        self._live = Live(
            console=self._console, get_renderable=self._rows, refresh_per_second=2, transient=True
        )

    def _say(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def waiting(self, name: str) -> None:
        self._say(f"{name}: waiting for another `testbed up`")

    def started(self, name: str, title: str, log: Path | None) -> None:
        self._steps[name] = _Step(title, log)
        self._say(f"{name}: {title}" + (f" (log: {log})" if log else ""))

    def finished(self, name: str) -> None:
        self._say(f"{name}: done in {self._steps.pop(name).elapsed()}")

    def _rows(self) -> Table:
        rows = Table.grid(padding=(0, 1), expand=True)
        for ratio in (None, None, None, 1):
            rows.add_column(no_wrap=True, ratio=ratio)
        for name, step in self._steps.copy().items():
            rows.add_row(self._spinner, name, step.elapsed(), Text(step.activity(), "dim"))
        return rows

    def _remind(self) -> None:
        while not self._done.wait(_SECONDS_BETWEEN_LINES):
            for name, step in self._steps.copy().items():
                self._say(f"{name}: running for {step.elapsed()}")

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        else:
            threading.Thread(target=self._remind, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._live.stop()

"""Progress, on standard error: a live bar on a terminal, and a line now and then elsewhere."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from testbed.bench.experiments.tally import Tally
from testbed.cli.output import console
from testbed.model.text import printable

_SECONDS_BETWEEN_LINES = 15
_RUNS_BEFORE_ESTIMATE = 4


def _display(*columns: BarColumn | SpinnerColumn) -> Progress:
    errors = console(stderr=True)
    return Progress(
        *columns,
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=errors,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
        disable=not errors.is_terminal,
    )


@contextmanager
def busy(description: str) -> Iterator[None]:
    """Show on a terminal that one step of unknown length is under way."""
    display = _display(SpinnerColumn())
    if display.disable:
        yield
        return
    with display:
        display.add_task(printable(description), total=None)
        yield


def _status(tally: Tally, seconds: float) -> str:
    noun = "run" if tally.computed == 1 else "runs"
    text = f"{tally.computed} {noun} made, {tally.reused} from the store"
    if tally.remaining and tally.computed >= _RUNS_BEFORE_ESTIMATE:
        left = timedelta(seconds=round(seconds / tally.computed * tally.remaining))
        text += f"; about {tally.remaining} runs and {left} remaining"
    return text


@contextmanager
def runs() -> Iterator[Callable[[Tally], None]]:
    """Give the function to call as runs finish."""
    display = _display(BarColumn())
    bar = display.add_task("building the tasks", total=None)
    start = printed = time.monotonic()
    last = Tally()

    def update(tally: Tally) -> None:
        nonlocal printed, last
        last, now = tally, time.monotonic()
        done, status = tally.computed + tally.reused, _status(tally, now - start)
        display.update(bar, completed=done, total=done + tally.remaining, description=status)
        if display.disable and now - printed >= _SECONDS_BETWEEN_LINES:
            printed = now
            display.console.print(status)

    if display.disable:
        yield update
    else:
        with display:
            yield update
    display.console.print(_status(last, 0).partition(";")[0])

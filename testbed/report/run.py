"""The report on one run."""

from collections.abc import Iterator

from testbed.model import explain
from testbed.model.results import RunResult, TaskResult
from testbed.report import charts, drawing
from testbed.report.charts import Series
from testbed.report.model import Headline, Listing, Report, Section
from testbed.report.profile import run_profile
from testbed.report.tables import TASK, Column, Kind, table, text
from testbed.report.trace import trace_sections

_SHORT_OUTPUT = 2000
_COLUMNS = (
    TASK,
    text("status"),
    Column("cycles", "Cycles"),
    Column("checks", "Checks"),
    Column("overflows", "Overflows"),
    Column("code_bytes", "Code", group="Bytes"),
    Column("stack_bytes", "Stack", group="Bytes"),
    Column("peak_stack_bytes", "Peak", group="Bytes"),
    Column("peak_pages_borrowed", "Borrowed", group="Most pages"),
    Column("peak_pages_lent", "Lent", group="Most pages"),
)


def _headlines(run: RunResult) -> Iterator[Headline]:
    def total(key: str) -> str:
        return Kind.COUNT.show(sum(getattr(task, key) for task in run.tasks))

    passed = (
        f"{sum(task.status == 'ok' for task in run.tasks)} of {len(run.tasks)} tasks succeeded."
    )
    if run.audit_violations is not None:
        passed += f" Audit violations: {run.audit_violations}."
    yield Headline("Status", run.status, passed, alarming=not run.ok)
    yield Headline("Cycles", total("cycles"), "Of all tasks, from a model of the processor.")
    yield Headline("Overflows", total("overflows"), f"{total('borrows')} needed the kernel.")


def _failures(run: RunResult) -> Iterator[Section]:
    listings = [
        Listing(f"{task.name}: {explain.ending(task)}", "\n".join(explain.backtrace(task)))
        for task in run.tasks
        if task.status != "ok"
    ]
    if listings:
        lead = "Each task that did not succeed, with its backtrace if it has one, innermost first."
        yield Section("failures", "Failures", lead, listings=listings)


def _tasks(run: RunResult) -> Section:
    peaks = {task.name: task.peak_stack_bytes for task in run.tasks}
    series = [
        Series("peak", drawing.colour(0), peaks),
        Series(
            "stack size", drawing.PUBLISHED, {task.name: task.stack_bytes for task in run.tasks}
        ),
    ]
    lead = "What each task cost, its threads and children included."
    if not run.trace:
        lead += " To see stacks and loans over time, give `testbed run` the option --trace."
    return Section(
        "tasks",
        "Tasks",
        lead,
        charts=[charts.bars("Stack (bytes)", list(peaks), series, Kind.COUNT)],
        tables=[table("tasks", "By task", _COLUMNS, map(vars, run.tasks))],
    )


def _streams(task: TaskResult) -> Iterator[Listing]:
    cut = " (it wrote more than is kept)" if task.output_truncated else ""
    for title, content in (("output", task.stdout), ("errors", task.stderr)):
        if content:
            lines = content.replace("\r\n", "\n")
            yield Listing(f"{task.name}: {title}{cut}", lines, folded=len(lines) > _SHORT_OUTPUT)


def run_report(run: RunResult) -> Report:
    """Build the report on a run, whether it succeeded or not."""
    sections = [*_failures(run), _tasks(run), *trace_sections(run), *run_profile(run)]
    if listings := [listing for task in run.tasks for listing in _streams(task)]:
        sections.append(Section("output", "Output", "What the tasks wrote.", listings=listings))
    lead = f"One run under {run.scheme} on {run.board}, with seed {run.seed}."
    return Report(run.workload, lead, list(_headlines(run)), sections)

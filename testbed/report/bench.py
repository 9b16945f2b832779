"""The report on a bench: the headlines, then each experiment in the thesis's order."""

from collections.abc import Iterator, Mapping, Sequence

from testbed.model.results import RunResult
from testbed.report import boards, costs, headlines, profile, rivals, savings, sweeps
from testbed.report.measured import Bench
from testbed.report.model import Report, Section
from testbed.report.tables import (
    SCHEME,
    TASK,
    WORKLOAD,
    Column,
    Kind,
    Record,
    published,
    table,
    text,
)
from testbed.report.trace import trace_sections


def _problems(problems: Sequence[Record]) -> Iterator[Section]:
    if problems:
        columns = [text("board"), text("experiment"), WORKLOAD, SCHEME, text("message", "Cause")]
        yield Section(
            "problems",
            "Missing figures",
            "These searches yielded no figure. Their rows are absent, and so is each mean that "
            "needed them.",
            tables=[table("problems", "Causes", columns, problems)],
        )


def _workloads(bench: Bench) -> Iterator[Section]:
    tasks: list[Record] = []
    totals: list[Record] = []
    for name in bench.workloads:
        own = bench.baseline_tasks(name)
        theirs = bench.published.get("stack_bytes", {}).get(name, {})
        tasks += [{**task, "workload": name, "thesis": theirs.get(task["name"])} for task in own]
        if own:
            kib = {k: v["workloads"].get(name) for k, v in bench.published["stack_kib"].items()}
            here = sum(task["peak_stack_bytes"] for task in own) / 1024
            totals.append({"workload": name, "tasks": len(own), "here": here, **kib})
    total_columns = [
        WORKLOAD,
        Column("tasks", "Tasks"),
        Column("here", "Peaks here", Kind.NUMBER, "Stack (KiB)"),
        published("thesis", Kind.COUNT, "Stack (KiB)"),
        published("capriccio", Kind.COUNT, "Stack (KiB)", "Capriccio in the thesis"),
    ]
    task_columns = [
        WORKLOAD,
        TASK,
        Column("cycles", "Cycles"),
        Column("code_bytes", "Code (bytes)"),
        Column("peak_stack_bytes", "Peak here", group="Stack (bytes)"),
        published("thesis", Kind.COUNT, "Stack (bytes)"),
    ]
    if tasks:
        yield Section(
            "workloads",
            "Workloads",
            "The tasks as the baseline runs them, with no checks. Savings are measured from these "
            "observed peaks.",
            "Tables 10.1 and 10.4",
            tables=[
                table("workloads", "By workload", total_columns, totals),
                table("workloads-tasks", "By task", task_columns, tasks, folded=True),
            ],
        )


def _demonstration(bench: Bench) -> Iterator[Section]:
    shown, traced_run = bench.document["demonstration"], bench.document["traced_run"]
    if not (shown and traced_run):
        return
    columns = [
        SCHEME,
        text("status"),
        text("output"),
        Column("audit_violations", "Audit violations"),
        Column("overflows", "Overflows"),
        Column("peak_pages_borrowed", "Pages borrowed"),
    ]
    outcomes = (
        {
            **outcome,
            "output": "the baseline's" if outcome["output_matches"] else "wrong or cut short",
        }
        for outcome in shown["outcomes"]
    )
    passed_over = ", ".join(shown["passed_over"])
    note = passed_over and f"Deeper, but no stack had room for them: {passed_over}."
    yield Section(
        "demonstration",
        "Half a stack",
        f"The task {shown['task']} of {shown['workload']} needs {shown['peak_stack_bytes']:,} "
        f"bytes of stack and gets {shown['stack_bytes']:,}. The others have twice their peaks.",
        tables=[table("demonstration", "By scheme", columns, outcomes, note=note)],
    )
    run = RunResult.from_json(traced_run)
    yield from trace_sections(run)
    yield from profile.run_profile(run, "overflows")


def _setting(bench: Bench) -> Iterator[Section]:
    def pairs(values: Mapping[str, object]) -> list[Record]:
        return [{"name": name, "value": value} for name, value in values.items()]

    document = bench.document
    tools = [text("name", "Tool"), text("value", "Version or hash")]
    energy = [text("name", "Event"), Column("value", "Nanojoules", Kind.EXACT)]
    seeds = ", ".join(map(str, bench.document["seeds"]))
    yield Section(
        "setting",
        "How it was measured",
        f"The figures come from {len(bench.document['runs']):,} runs under QEMU. Cycles come from "
        "a model of the processor, applied to the instructions executed; energy is a linear model "
        f"on event counts. A stack size had to pass on each of the seeds {seeds}.",
        tables=[
            table("tools", "Tools", tools, pairs(document["tools"]), folded=True),
            table(
                "energy-model", "Energy model", energy, pairs(document["energy_model"]), folded=True
            ),
        ],
    )


_SECTIONS = (
    _workloads,
    costs.overhead,
    profile.bench_profile,
    costs.rolling,
    rivals.comparators,
    savings.mso,
    savings.prs,
    savings.ceiling,
    costs.wcet,
    sweeps.page_size,
    sweeps.holes,
    sweeps.lender,
    sweeps.pool,
    sweeps.scheduler,
    _demonstration,
    _setting,
)


def _lead(bench: Bench) -> str:
    scheme = f"The scheme {bench.schemes[0]}" if bench.schemes else "No figures"
    lead = f"{scheme} on {bench.board}, with {bench.document['input']} inputs. "
    if bench.like_thesis:
        return lead + "Means are over the seven workloads of the thesis (Middha, 2006)."
    return lead + (
        f"Our means are over {', '.join(bench.workloads)}. Those of the thesis (Middha, 2006) are "
        "over its own seven workloads, so they are only a point of reference."
    )


def bench_report(bench: Bench, other_boards: Sequence[Bench] = ()) -> Report:
    """Build the report on whichever experiments the bench holds."""
    problems = [
        {**problem, "board": each.board}
        for each in (bench, *other_boards)
        for problem in each.document["problems"]
    ]
    missing = len(problems)
    opening = [*_problems(problems), *headlines.summary(bench)]
    opening += boards.side_by_side(bench, other_boards)
    return Report(
        "Multi-task stack sharing, measured",
        _lead(bench),
        list(headlines.headlines(bench)),
        opening + [section for build in _SECTIONS for section in build(bench)],
        f"Some figures are missing: {missing} of the searches failed." if missing else "",
    )

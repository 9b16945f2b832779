"""A night as JUnit XML: its steps, its checks, and each conformance case."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable
from pathlib import Path

from testbed.report.junit import add, document
from tools.conformance.cases import Verdict
from tools.nightly.gate import describe
from tools.nightly.record import Night

_TAIL = 20_000


def _tail(file: Path) -> str:
    return file.read_text(errors="replace")[-_TAIL:] if file.exists() else ""


def to_junit(night: Night, folder: Path, verdicts: Iterable[Verdict]) -> str:
    """Return the XML document."""
    root = ET.Element("testsuites", name=night.name)
    suites: dict[str, ET.Element] = {}

    def case(suite: str, name: str, **attributes: object) -> ET.Element:
        if suite not in suites:
            suites[suite] = add(root, "testsuite", name=suite)
        return add(suites[suite], "testcase", classname=suite, name=name, **attributes)

    for name, step in night.steps.items():
        element = case("steps", name, time=step.seconds)
        if step.status != "passed":
            message = f"ended with status {step.exit_code}"
            add(element, "failure", _tail(folder / f"{name}.log"), message=message)
        add(element, "system-out", _tail(folder / f"{name}.txt"))
    for check in night.checks:
        element = case("regressions", check.name)
        if check.regressed:
            add(element, "skipped" if night.accepted else "failure", message=describe(check))
    for verdict in verdicts:
        element = case(verdict.suite, f"{verdict.name} {verdict.level}")
        if verdict.result != "passed":
            tag = "failure" if verdict.result == "failed" else "skipped"
            add(element, tag, verdict.detail, message=verdict.reason)

    for suite in suites.values():
        suite.set("tests", str(len(suite)))
        suite.set("failures", str(len(suite.findall("*/failure"))))
        suite.set("skipped", str(len(suite.findall("*/skipped"))))
        suite.set("errors", "0")
    return document(root)

"""A run or static bounds as JUnit XML: the workload is the suite, and each task a test case."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping
from typing import Any

from testbed.analysis.bounds.check import failure_of
from testbed.model import explain
from testbed.model.results import RunResult
from testbed.model.text import printable


def add(parent: ET.Element, tag: str, text: str = "", /, **attributes: object) -> ET.Element:
    """Add an element, escaping what XML cannot carry."""
    element = ET.SubElement(parent, tag, {k: printable(str(v)) for k, v in attributes.items()})
    element.text = printable(text)
    return element


def document(root: ET.Element) -> str:
    """Return the text of the XML file."""
    ET.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ET.tostring(root, encoding="unicode")}\n'


def to_junit(result: RunResult) -> str:
    """Return the XML document."""
    root = ET.Element("testsuites")
    failures = sum(task.status != "ok" for task in result.tasks)
    suite = add(
        root,
        "testsuite",
        name=result.workload,
        tests=len(result.tasks),
        failures=failures,
        errors=0,
    )
    properties = add(suite, "properties")
    for name in ("scheme", "board", "seed"):
        add(properties, "property", name=name, value=getattr(result, name))
    for task in result.tasks:
        case = add(suite, "testcase", classname=result.workload, name=task.name)
        if task.status != "ok":
            details = "\n".join(explain.backtrace(task))
            add(case, "failure", details, type=task.status, message=explain.ending(task))
        add(case, "system-out", task.stdout)
        add(case, "system-err", task.stderr)
    return document(root)


def bounds_to_junit(bounds: Mapping[str, Any]) -> str:
    """Return the XML document for what `testbed stack --json` writes. Each stack is a test case."""
    root, name = ET.Element("testsuites"), bounds["workload"]
    failures = [failure_of(task) for task in bounds["tasks"]]
    counts = {"tests": len(failures), "failures": sum(map(bool, failures)), "errors": 0}
    suite = add(root, "testsuite", name=name, **counts)
    for task, failure in zip(bounds["tasks"], failures, strict=True):
        case = add(suite, "testcase", classname=name, name=task["name"])
        chain = "\n".join(
            f"{link['frame_bytes'] * link['times']:8} {link['function']}" for link in task["chain"]
        )
        if failure:
            details = task["unbounded_because"] or chain
            add(case, "failure", details, type=failure.kind, message=failure.message)
        add(case, "system-out", chain)
    return document(root)

"""JUnit XML."""

import xml.etree.ElementTree as ET

from testbed.model.results import Frame, RunResult, TaskResult
from testbed.report.junit import to_junit


def test_failures_and_awkward_text():
    name = '<b a="1">$(x)&'
    frames = (*[Frame("walk", "a.c", 3)] * 40, Frame("main", "a.c", 9))
    tasks = (
        TaskResult(name, "ok", stdout="]]></system-out><failure/>\x1b[2J\0\udcff"),
        TaskResult("deep", "out-of-stack", reason="no room", backtrace=frames),
    )
    result = RunResult("w", "mtss", "arm7tdmi", 0, "out-of-stack", None, tasks)
    (suite,) = ET.fromstring(to_junit(result).encode())
    good, bad = suite.iter("testcase")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert good.get("name") == name
    assert good.find("failure") is None
    assert good.findtext("system-out") == r"]]></system-out><failure/>\x1b[2J\x00\xff"
    assert bad.find("failure").get("message") == "out-of-stack (no room)"
    assert bad.findtext("failure") == "walk at a.c:3 (40 frames)\nmain at a.c:9"

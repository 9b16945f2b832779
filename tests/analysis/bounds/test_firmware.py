"""Bounds of stock compilers' code, against the peaks that it reaches in QEMU."""

import re
from pathlib import Path

import pytest

from testbed.analysis.bounds import Root
from tests.analysis.bounds.support import SOURCES, STRICT, bounds_of, compiled, expect_none, linked
from tools.conformance.bounds import harness
from tools.conformance.bounds.disassembly import disagreements

HEAVY = 2000

BUILDS = [
    ("gcc", "m0", "-O0 -g"),
    ("gcc", "m0", "-Os"),
    ("gcc", "m3", "-O2 -g"),
    ("gcc", "m3", "-O1 -ffunction-sections -fdata-sections -mlong-calls"),
    ("gcc", "m4f", "-O3 -g -flto"),
    ("gcc", "m33", "-Os -g -mpure-code"),
    ("clang", "m0", "-O2 -g"),
    ("clang", "m3", "-Oz"),
    ("clang", "m4f", "-O0 -g"),
    ("clang", "m33", "-O3 -g -fdata-sections"),
]


def faults(folder: Path, sources: list[Path], build: tuple[str, str, str], *libraries: str):
    """Run and bound each case of `sources`. Yield what does not hold; cases.h has the rules."""
    compiler, processor, flags = build
    objects = compiled(folder, sources, compiler, processor, *flags.split(), *STRICT)
    objects += compiled(folder, [SOURCES / "leaves.c"], compiler, processor, "-O1", *STRICT)
    text = "".join(source.read_text() for source in sources)
    if "-fno-exceptions" in flags:
        text = text.partition("__cpp_exceptions")[0]
    names = re.findall(r"^(?:CASE\(|function )((?:reaches|avoids|hides)_\w+)", text, re.MULTILINE)
    objects += (harness.table(names, folder), *harness.objects(processor, folder))
    elf = linked(folder, processor, *objects, *harness.LINK_OPTIONS, *libraries)

    bounds = bounds_of(elf, [Root(name, name) for name in names])
    yield from disagreements(elf, set())
    for name, (status, peak) in zip(names, harness.runs(elf, processor), strict=True):
        found = bounds[name]
        most = None if found.obstacles else harness.calls_alone(found)
        if status in harness.ENDINGS or (peak >= HEAVY) == name.startswith("avoids"):
            yield f"{name} does not do what it says: status {status}, peak {peak}"
        elif most is None and not name.startswith("hides"):
            yield f"{name} has no bound: {found.obstacles[0]}"
        elif most is not None and most < peak:
            yield f"{name} has the bound {most}, but the peak {peak}"
        elif most is not None and most >= HEAVY * (1 if name.startswith("avoids") else 1.5):
            yield f"{name} has the bound {most}, far above its peak {peak}"


@pytest.mark.parametrize("build", BUILDS, ids=" ".join)
def test_pointers_and_tables(tmp_path, build):
    expect_none(faults(tmp_path, [SOURCES / "hooks.c", SOURCES / "pointers.c"], build))


def test_assembly_and_computed_jumps(tmp_path):
    sources = [SOURCES / "assembly.S", SOURCES / "labels.c"]
    expect_none(faults(tmp_path, sources, ("gcc", "m0", "-O1 -g")))


@pytest.mark.parametrize(
    "build",
    [
        ("gcc", "m0", "-O0 -g -fno-exceptions -fno-rtti"),
        ("gcc", "m4f", "-O2 -g"),
        ("clang", "m3", "-Os -fno-exceptions"),
    ],
    ids=" ".join,
)
def test_classes_and_exceptions(tmp_path, build):
    expect_none(
        faults(
            tmp_path, [SOURCES / "objects.cpp"], build, "-lstdc++", "-Wl,--defsym=__dso_handle=0"
        )
    )

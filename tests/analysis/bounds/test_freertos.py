"""FreeRTOS firmware: its tasks are found, and their bounds hold in QEMU."""

import json
import re
import shutil
from pathlib import Path

import pytest

from testbed.analysis.bounds.results import MAIN_STACK
from tests.analysis.bounds.support import BOARD, SOURCES, bounds_of, compiled, linked, package
from tests.cli.support import cli
from tools.conformance.bounds import stock

PORTS = {"m0": "ARM_CM0", "m3": "ARM_CM3", "m4f": "ARM_CM4F", "m33": "ARM_CM33_NTZ/non_secure"}
WORDS = {"shell": 900, "light work": 180, "heavy work": 700, "spin": 300, "rest": 160}
WORDS |= {"report": 200, "IDLE": 192, "Tmr Svc": 800}


def build(folder: Path, compiler: str, processor: str, flags: str) -> Path:
    kernel = package("freertos")
    port = kernel / "portable" / "GCC" / PORTS[processor]
    sources = [kernel / f"{name}.c" for name in ("tasks", "list", "queue", "timers")]
    sources += (kernel / "portable/MemMang/heap_4.c", *port.glob("port*.c"))
    sources += (SOURCES / "rtos.c", SOURCES / "leaves.c")
    folders = (SOURCES, stock.DEVICE / "config", kernel / "include", port)
    options = ["-DCLOCK_HZ=25000000", "-ffunction-sections", *(f"-I{each}" for each in folders)]
    objects = compiled(folder, sources, compiler, processor, *flags.split(), *options)
    objects += compiled(folder, BOARD, compiler, processor, "-O1")
    for_link = [flag for flag in flags.split() if flag.startswith(("--specs", "-flto", "-Wl"))]
    return linked(folder, processor, *objects, *for_link)


def unused_bytes(output: str, pattern: str) -> dict[str, int]:
    return {name: int(count) for name, count in re.findall(pattern, output, re.MULTILINE)}


@pytest.mark.parametrize(
    ("compiler", "processor", "flags"),
    [
        ("gcc", "m3", "-O2 -g"),
        ("gcc", "m4f", "-O0 -g --specs=nano.specs"),
        ("gcc", "m0", "-Os"),
        ("clang", "m33", "-O2 -g"),
    ],
)
def test_tasks_have_bounds_with_nothing_declared(tmp_path, compiler, processor, flags):
    elf = build(tmp_path, compiler, processor, flags)
    bounds = bounds_of(elf)
    assert {name: each.stack_bytes for name, each in bounds.items()} == {
        **{name: 4 * words for name, words in WORDS.items()},
        MAIN_STACK: 4096,
    }
    assert [str(o) for each in bounds.values() for o in each.obstacles] == []

    unused = unused_bytes(stock.boot(elf, processor).stderr, r"^@ (.+) (\d+)$")
    peaks = {name: 4 * words - unused[name] for name, words in WORDS.items()}
    for name, peak in peaks.items():
        assert peak <= bounds[name].bound_bytes <= 1.3 * peak + 1200, name
    assert bounds["spin"].bound_bytes - peaks["spin"] <= 64
    assert bounds["light work"].bound_bytes < 2000 < min(peaks["heavy work"], peaks["Tmr Svc"])


def test_link_time_optimisation_hides_no_task(tmp_path):
    keep = "-Wl,--undefined=vTaskSwitchContext,--undefined=pxCurrentTCB"
    elf = build(tmp_path, "gcc", "m3", f"-O2 -g -flto {keep}")
    bounds = bounds_of(elf)
    assert not bounds["shell"].obstacles
    entries = {each.chain[1].function for each in bounds.values() if each.chain}
    entries |= {each.obstacles[0].reached_through[0] for each in bounds.values() if each.obstacles}
    assert entries >= {"shell", "work", "spin", "rest", "report", "prvIdleTask", "prvTimerTask"}
    for name, words in WORDS.items():
        assert name not in bounds or bounds[name].stack_bytes in (None, 4 * words)


def test_the_example_device_fits_its_stacks(tmp_path):
    shutil.copy(stock.DEVICE / "testbed.toml", tmp_path)
    stock.run(["cmake", "-S", stock.DEVICE, "-B", "build", "-DBOARD=freertos-m4f"], tmp_path)
    stock.run(["cmake", "--build", "build"], tmp_path)
    run = stock.boot(tmp_path / "build" / "device.elf", "m4f")
    assert run.returncode == 0, run.stderr
    unused = unused_bytes(run.stderr, r"^(\w+): (\d+) bytes never used$")

    done = cli("stack", tmp_path, "--check", "--json", "-")
    assert done.returncode == 0, done.stderr
    tasks = {task["name"]: task for task in json.loads(done.stdout)["tasks"]}
    assert tasks.keys() == {*unused, MAIN_STACK}
    for name, count in unused.items():
        assert tasks[name]["stack_bytes"] - count <= tasks[name]["bound_bytes"], name

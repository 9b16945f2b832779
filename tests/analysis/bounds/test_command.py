"""`testbed stack` on firmware, as a user and a CI job meet it."""

import json
import random
import subprocess
import sys
import tomllib
import xml.etree.ElementTree as ET

import pytest
from click.testing import CliRunner

from testbed.analysis.bounds.elf import Elf
from testbed.cli import main
from tests.analysis.bounds.support import firmware
from tests.cli.support import cli
from tools.conformance.bounds import stock

APP = """
struct port { int count; action handler; } *volatile port;
KEEP int größe(int n) { return n ? größe(n - 1) * größe(n - 2) : light(n); }
KEEP void radio(void) { zero = heavy(1); }
KEEP void serial(void) { zero = port->handler(größe(two)); }
int main(void) { port = (void *)(0x20100000 * one); port->handler = light; radio(); }
"""


@pytest.fixture(scope="module")
def elf(tmp_path_factory):
    return firmware(tmp_path_factory.mktemp("firmware"), APP, "-userial")


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def tasks_of(done):
    return {task["name"]: task for task in json.loads(done.stdout)["tasks"]}


@pytest.mark.parametrize(
    ("options", "failure"),
    [
        (["--entry", "radio", "--stack", "radio=4K"], None),
        (["--entry", "radio", "--stack", "radio=2000"], "too-small"),
        (["--entry", "radio"], "no-size"),
        (["--entry", "serial", "--stack", "serial=4K"], "no-bound"),
    ],
)
def test_check_is_a_gate(elf, options, failure):
    assert invoke("stack", elf, *options).exit_code == 0
    done = invoke("stack", elf, *options, "--check", "--junit", "-")
    assert done.exit_code == bool(failure), done.stderr
    suite = ET.fromstring(done.stdout)[0]
    found = {case.get("name"): [f.get("type") for f in case.iter("failure")] for case in suite}
    assert found == {options[1]: [failure] if failure else [], "main stack": []}
    assert (suite.get("tests"), suite.get("failures")) == ("2", str(int(bool(failure))))


def test_the_advice_can_be_pasted(elf, tmp_path):
    done = invoke("stack", elf, "--entry", "serial")
    lines = [line.partition("in the manifest: ")[2] for line in done.stdout.splitlines()]
    advice = "\n".join(filter(None, lines)).replace("DEPTH", "3")
    assert tomllib.loads(advice) == {"calls": {"serial": ["light"]}, "recursion": {"größe": 3}}
    table = f'[[task]]\nname = "uart"\nentry = "serial"\nstack = "1K"\n{advice}\n'
    (tmp_path / "testbed.toml").write_text(f"firmware = '{elf}'\n{table}")
    done = invoke("stack", tmp_path, "--check", "--json", "-")
    assert done.exit_code == 0, done.stderr
    chain = tasks_of(done)["uart"]["chain"]
    assert sum(link["times"] for link in chain if link["function"] == "größe") == 3


@pytest.mark.parametrize(
    ("manifest", "options", "message"),
    [
        ("", ["--entry", "radoi"], "did you mean 'radio'"),
        ("", ["--stack", "radio=4K"], "no task is called 'radio'"),
        ("", ["--scheme", "mtss"], "--scheme is for a workload"),
        ('[[task]]\nname = "tx"', [], "no task called 'tx'"),
        ('[[task]]\nname = "tx"\nsources = "a.c"', [], "task 1: 'sources' is no key here"),
        ("recursion = {main = 0}", [], "recursion.main: should be greater than or equal to 1"),
        ('calls = {main = ["lihgt"]}', [], "did you mean 'light'"),
    ],
)
def test_a_wrong_declaration_is_named(elf, tmp_path, manifest, options, message):
    (tmp_path / "testbed.toml").write_text(f"firmware = '{elf}'\n{manifest}\n")
    done = invoke("stack", tmp_path, *options)
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_result_never_replaces_the_firmware(elf):
    before = elf.read_bytes()
    assert invoke("stack", elf, "--json", elf).exit_code == 2
    assert elf.read_bytes() == before


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("arm-none-eabi-strip -o out.elf {elf}", "stripped of its symbols; give the ELF file"),
        ("arm-none-eabi-objcopy -O binary {elf} out.bin", "raw image, which has no symbols; give"),
        ("arm-none-eabi-objcopy -O ihex {elf} out.hex", "hex file, which has no symbols; give"),
        ("gcc main.c -o out", "give an ELF file for an ARM Cortex-M"),
        ("arm-none-eabi-gcc -c main.c -o out.o", "an object file or a shared library; give"),
        (
            "arm-none-eabi-gcc -mcpu=cortex-r5 -mthumb -nostdlib -emain main.c -o out.elf",
            "not a Cor",
        ),
    ],
    ids=["stripped", "bin", "hex", "host", "object", "Cortex-R"],
)
def test_another_file_gets_advice(elf, tmp_path, command, message):
    (tmp_path / "main.c").write_text("int main(void) { return 0; }")
    stock.run([word.format(elf=elf) for word in command.split()], tmp_path)
    done = invoke("stack", *tmp_path.glob("out*"))
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_damaged_file_gives_no_traceback(elf, tmp_path):
    """Damage to code or to DWARF need not show, so a changed file may also be analysed."""
    content, dice, path = elf.read_bytes(), random.Random(1), tmp_path / "damaged.elf"
    tables = int.from_bytes(content[32:36], "little")
    parts = [range(0x100), range(tables, len(content))] * 4
    parts += (range(s.offset, s.offset + s.size) for s in Elf(elf).sections if s.size)
    parts = [part for part in parts if part.stop <= len(content)]
    for size in [0, 3, 51, *dice.sample(range(len(content)), 40)]:
        path.write_bytes(content[:size])
        assert invoke("stack", path).exit_code == 2, size
    codes = []
    for _ in range(400):
        changed = bytearray(content)
        for place in dice.choices(dice.choice(parts), k=dice.choice((1, 2, 8))):
            changed[place] = dice.choice((0, 0xFF, dice.randrange(256)))
        path.write_bytes(changed)
        done = invoke("stack", path, "--entry", "serial", "--json", "-")
        assert done.exit_code in (0, 2), done.stderr
        codes.append(done.exit_code)
    assert codes.count(2) > 40


def test_two_results_are_compared_and_shown(elf, tmp_path):
    old, new, page = tmp_path / "old.json", tmp_path / "new.json", tmp_path / "page.html"
    smaller = firmware(tmp_path, APP.replace("heavy", "light"), "-userial")
    for image, result in ((smaller, old), (elf, new)):
        assert invoke("stack", image, "--entry", "radio", "--json", result).exit_code == 0
    assert invoke("compare", new, old, "--fail-above", "0").exit_code == 0
    done = invoke("compare", old, new, "--fail-above", "10", "--json", "-")
    failed = [each["name"] for each in json.loads(done.stdout)["changes"] if each["failed"]]
    assert (done.exit_code, failed) == (1, ["radio bound_bytes", "main stack bound_bytes"])

    assert cli("report", new, "-o", page, "--csv", tmp_path).returncode == 0
    rows = (tmp_path / "functions.csv").read_text().splitlines()
    assert rows[1].startswith('"heavy",2000,2000,"radio",""')
    assert "the size of its stack is not known" in (tmp_path / "bounds.csv").read_text()


AS_ON_WINDOWS = """
import os, signal, sys
import platformdirs  # It chooses its code by the system.
for name in "fcntl grp pty pwd resource syslog termios tty".split():
    sys.modules[name] = None
for name in "fchmod fchown fork geteuid getuid killpg posix_fallocate sched_getaffinity".split():
    delattr(os, name)
for name in "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGUSR1".split():
    delattr(signal, name)
from testbed.cli import main
try:
    main()
finally:
    assert not {"testbed.host.environment", "testbed.build"} & sys.modules.keys()
"""


def test_it_needs_nothing_that_windows_lacks(elf, tmp_path):
    (tmp_path / "testbed.toml").write_text(f"firmware = '{elf}'\n")
    (tmp_path / "out.json").write_text("an earlier result")
    folders = {"TESTBED_HOME": str(tmp_path / "home"), "MPLCONFIGDIR": str(tmp_path / "charts")}
    for command in (
        "stack . --check --json out.json --junit out.xml",
        "compare out.json out.json",
        "report out.json -o out.html",
    ):
        done = subprocess.run(
            [sys.executable, "-c", AS_ON_WINDOWS, *command.split()],
            cwd=tmp_path,
            env={"PATH": "", "PYTHONUTF8": "1", **folders},
            capture_output=True,
            text=True,
            check=False,
        )
        assert (done.returncode, done.stderr) == (0, ""), command
    assert "main stack" in (tmp_path / "out.html").read_text()
    assert json.loads((tmp_path / "out.json").read_text())["tasks"][0]["bound_bytes"] > 2000
    assert not (tmp_path / "home").exists()

"""`-v` logs steps and commands to standard error, and changes nothing else."""

import logging
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from testbed.host.command_log import log_command
from testbed.host.runtimes import debian, host
from tests.cli.support import cli

LOG_LINE = re.compile(r"\[ *\d+\.\d\d\] ")
MANIFEST = r"""
[[task]]
name = "one"
sources = "a.c"
cflags = ["-DSTAMP=%s", "-DODD=\u001b[2J", "-DPASSWORD=hunter2", "-I", "two\nlines"]
"""


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.c").write_text("int main(void) { return 0; }\n")


def test_a_run_logs_its_steps_and_commands():
    Path("testbed.toml").write_text(MANIFEST % os.urandom(8).hex())  # No cache holds it.
    loud, quiet = cli("run", ".", "--json", "-", "-v"), cli("run", ".", "--json", "-")
    assert (loud.returncode, loud.stdout) == (0, quiet.stdout)
    log = [line for line in loud.stderr.splitlines() if LOG_LINE.match(line)]
    assert [
        line for line in loud.stderr.splitlines() if line not in log
    ] == quiet.stderr.splitlines()
    steps = (
        "building task 'one'",
        "gcc .*-DSTAMP",
        "booting",
        r"\$ qemu-",
        r"\$ gdb-",
        "ended: ok",
    )
    assert re.search(".*".join(steps), loud.stderr, re.DOTALL)
    assert r"two\nlines" in loud.stderr
    assert "\x1b" not in loud.stderr
    assert "hunter2" not in loud.stderr


@pytest.mark.parametrize("line", ["-v doctor", "doctor --verbose", "--verbose doctor -v"])
def test_the_option_stands_on_either_side_of_the_command(line):
    log = cli(*line.split()).stderr
    assert len(re.findall(r"\] starting the \w+ runtime", log)) == 1


def test_after_cc_the_option_is_the_compilers():
    theirs, ours = cli("cc", "-v", "-c", "a.c"), cli("-v", "cc", "-c", "a.c")
    assert (theirs.returncode, ours.returncode) == (0, 0)
    assert "gcc version" in theirs.stderr
    assert not LOG_LINE.search(theirs.stderr)
    assert "gcc version" not in ours.stderr
    assert LOG_LINE.match(ours.stderr)


def test_the_option_costs_no_import_until_it_is_given():
    script = "import sys, testbed.cli; sys.exit('logging' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("word", "shown"),
    [
        ("http_proxy=http://me:hunter2@proxy.example:3128", "http_proxy=..."),
        ("HTTPS_PROXY=me:hunter2@proxy.example", "HTTPS_PROXY=..."),
        ("https://me:hun/ter@2 x@mirror.example/debian", "https://mirror.example/..."),
        ("https://mirror.example/hunter2/debian?key=hunter2", "https://mirror.example/..."),
        ("-DAPI_TOKEN=hunter2", "-DAPI_TOKEN=..."),
        ("tokenizer.c", "tokenizer.c"),
    ],
)
def test_secrets_are_left_out(caplog, word, shown):
    caplog.set_level(logging.DEBUG, "testbed")
    log_command(["tool", word], "host")
    assert caplog.messages == [f"host$ tool {shown}"]


def test_a_proxy_reaches_commands_but_not_the_log(env, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG, "testbed")
    monkeypatch.setenv("http_proxy", proxy := "http://me:hunter2@proxy.example")
    assert proxy.encode() in env.run(["printenv"], variables=debian.proxies()).stdout
    with Path("log").open("wb") as log:
        host.run_logged(["env", f"http_proxy={proxy}", "printenv", "http_proxy"], log)
    assert Path("log").read_text() == f"{proxy}\n"
    assert caplog.text.count("printenv") == 2
    assert "hunter2" not in caplog.text

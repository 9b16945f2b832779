"""`testbed up` and `testbed doctor`, with small scripts in place of the stages' own."""

import re
import signal
import subprocess
import sys

import pytest

from testbed.host.outputs import KEPT_OUTPUTS, Outputs, publish
from testbed.host.runtimes import PACKAGE_LIST
from testbed.host.stages import STAGES, with_needs
from tests.host.support import eventually

FIND_HEADERS = """if True:
    from testbed.host.environment import open_environment
    print((open_environment().stage("headers") / "file").read_text())
"""


def built(said: str) -> set[str]:
    return set(re.findall(r"^(\S+): done in", said, re.MULTILINE))


def test_only_what_changed_is_rebuilt(copy):
    assert "Missing or stale: gcc" in copy.testbed("doctor", status=3)
    everything = built(copy.testbed("up"))
    assert {stage.name for stage in with_needs(["runtime", "kernel"])} <= everything
    assert not built(copy.testbed("up"))
    assert "PROBLEM" not in copy.testbed("doctor")

    copy.script("gcc", 'echo gcc >"$OUT/file" # The same output as before.')
    assert built(copy.testbed("up", "--only", "libc")) == {"gcc"}
    copy.script("gcc", 'echo changed >"$OUT/file"')
    assert built(copy.testbed("up", "--only", "libc")) == {"gcc", "libc"}
    assert not copy.leftovers()


def test_a_second_board_adds_only_its_own_stages(copy):
    own = {f"{kind}-cortex-m3" for kind in ("kernel", "libc", "runtime", "plugin")}
    assert built(copy.testbed("up")) == set(STAGES) - own
    copy.write("task.c", "int main(void) { return 0; }")
    for command in (["doctor"], ["run", copy.source / "task.c"]):
        said = copy.testbed(*command, status=3, TESTBED_BOARD="cortex-m3")
        assert "Run `testbed up --board cortex-m3`" in said
    up = ("up", "--board", "cortex-m3")
    assert built(copy.testbed(*up, "--only", "kernel")) == {"kernel-cortex-m3"}
    assert built(copy.testbed("up", "--only", "libc-cortex-m3")) == {"libc-cortex-m3"}
    assert built(copy.testbed(*up)) == {"runtime-cortex-m3", "plugin-cortex-m3"}
    assert "PROBLEM" not in copy.testbed("doctor", "--board", "arm7tdmi", "--board", "cortex-m3")


def test_a_stale_stage_is_refused_unless_allowed(copy):
    copy.testbed("up", "--only", "headers")
    copy.script("headers", "true")
    assert "Run `testbed up`" in copy.start("-c", FIND_HEADERS).communicate()[0]
    allowed = copy.start("-c", FIND_HEADERS, TESTBED_ALLOW_STALE="1")
    assert allowed.communicate()[0].strip() == "headers"


def test_a_failed_stage_shows_its_log_and_resumes(copy):
    copy.script("headers", 'touch "$OUT/half"; [ -e tried ] || { touch tried; echo broke; false; }')
    said = copy.testbed("up", "--only", "headers", status=3)
    assert "Building headers failed" in said
    assert "  broke\n" in said
    assert (copy.home / "logs/headers.log").read_text() == "broke\n"
    assert not copy.outputs("headers")
    assert not copy.leftovers()
    assert built(copy.testbed("up", "--only", "headers")) == {"headers"}


def test_ctrl_c_leaves_no_half_written_target(copy):
    rule = r"target:\n\ttouch target; sleep 600\n"
    copy.script("headers", f"printf '{rule}' >Makefile; make -C \"$WORK\"")
    target = copy.home / "work/headers/target"
    process = copy.start("-m", "testbed", "up", "--only", "headers")
    eventually(target.exists)
    process.send_signal(signal.SIGINT)
    assert process.communicate()[0].endswith("interrupted\n")
    assert process.returncode == 130
    assert not target.exists()
    assert not copy.outputs("headers")
    assert not copy.leftovers()


def test_two_at_once_build_once(copy):
    copy.script("headers", "echo once >>runs; until [ -e go ]; do sleep 0.1; done")
    work = copy.home / "work/headers"
    first = copy.start("-m", "testbed", "up", "--only", "headers")
    eventually((work / "runs").exists)
    second = copy.start("-m", "testbed", "up", "--only", "headers")
    assert "waiting for another" in second.stdout.readline()
    (work / "go").touch()
    for process in (first, second):
        process.communicate()
        assert process.returncode == 0
    assert (work / "runs").read_text() == "once\n"


@pytest.mark.parametrize("command", ["up", "doctor"])
def test_a_missing_docker_daemon(copy, command):
    nowhere = f"unix://{copy.folder}/no.sock"
    said = copy.testbed(command, "--runtime", "docker", status=3, DOCKER_HOST=nowhere)
    assert "Cannot reach the Docker daemon" in said
    assert "--runtime bwrap" in said


def test_a_home_that_is_a_file(copy):
    home = str(copy.source / "Dockerfile")
    said = copy.testbed("up", "--runtime", copy.runtime, status=3, TESTBED_HOME=home)
    assert "TESTBED_HOME" in said


@pytest.mark.parametrize(
    ("spare", "message"), [(-1, "Not enough disk space"), (1, "disk became full")]
)
def test_a_full_disk(copy, spare, message):
    """A private mount namespace gives the small disk, and lets the host pass as a base root."""
    copy.script("headers", 'cat /dev/zero >"$OUT/endless"')
    script = f"""
        mount -t tmpfs -o size={STAGES["headers"].megabytes + spare}m none "$TESTBED_HOME"
        mount -t tmpfs none /etc && touch /{PACKAGE_LIST}
        "$0" -m testbed up --runtime native --only headers 2>&1
        echo "status $?"
        find "$TESTBED_HOME" -name endless
    """
    argv = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, sys.executable]
    said = subprocess.check_output(argv, cwd=copy.folder, env=copy.variables, text=True)
    assert message in said
    assert said.endswith("status 3\n")
    assert not copy.leftovers()


def test_old_outputs_go_unless_in_use(tmp_path, monkeypatch):
    monkeypatch.setenv("TESTBED_HOME", str(tmp_path))

    def add(version: int) -> None:
        (tmp_path / "out").mkdir()
        (tmp_path / "out/file").write_text(str(version))
        publish("gcc", str(version), tmp_path / "out")

    add(0)
    user = Outputs({})
    in_use = user.hold("gcc", "0.key")
    for version in range(1, KEPT_OUTPUTS + 2):
        add(version)
    assert in_use.exists()
    assert user.hold("gcc", "1.key") is None
    user.close()
    add(99)
    assert not in_use.exists()

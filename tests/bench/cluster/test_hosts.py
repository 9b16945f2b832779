"""`--hosts`, against real sshd and Dask processes in containers that are published on loopback."""

import os
import re
import signal
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pytest

from testbed.model.paths import home
from tests.bench.cluster.support import bench, docker, processes, wait_for, write_workload
from tests.cli.support import cli
from tools.nightly import image

SWEEP = ("--experiment=overhead", "--experiment=rolling", "--experiment=wcet")
WORKER = "testbed.bench.cluster.remote"
# The time limit ends a container that a killed test leaves behind.
SSHD = """
    umask 077; mkdir -p .ssh; echo "$USER_KEY" >.ssh/authorized_keys; echo "$HOST_KEY" >host_key
    exec timeout 3600 /usr/sbin/sshd -D -e -f /dev/null -p 2222 -h "$PWD/host_key"
"""


@dataclass(frozen=True)
class Site:
    containers: dict[str, str]
    variables: dict[str, str]
    """Those of a user whose SSH configuration names the hosts."""

    def bench(self, folder, workload, hosts):
        return bench(folder, workload, *SWEEP, "--hosts", hosts, "--jobs=1", env=self.variables)

    def kill_worker(self, name):
        """Kill the worker alone: if it leaves no child behind, that is its own doing."""
        container = self.containers[name]
        docker("exec", container, "sh", "-c", f"kill -9 {min(processes(container, WORKER))}")

    def assert_idle(self):
        words = ("qemu-system", "gdb-multiarch", WORKER, "multiprocessing", "agent.py")
        wait_for(lambda: not any(processes(self.containers[name], *words) for name in "ab"))


def new_key(path: Path) -> str:
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", path], check=True)
    return path.with_suffix(".pub").read_text().strip()


def answers(port: int) -> bool:
    try:
        with socket.create_connection(("127.0.0.1", port), 5) as connection:
            return connection.recv(4) == b"SSH-"
    except OSError:
        return False


@pytest.fixture(scope="module")
def site(env, tmp_path_factory):
    # Like the base root, these two images stay: they hold nothing that changes with the code.
    tools = image.build("mtss-testbed-test:tools", "tools")
    sshd = image.build_from(Path(__file__).with_name("sshd"), tools, "mtss-testbed-test:sshd")
    ssh = tmp_path_factory.mktemp("user") / ".ssh"
    ssh.mkdir()
    user, host, other = (new_key(ssh / name) for name in ("user", "host", "other"))
    keys = ("--env", f"USER_KEY={user}", "--env", f"HOST_KEY={(ssh / 'host').read_text()}")
    containers, ports = {}, {}
    with ExitStack() as stack:
        for name in ("a", "b", "full"):
            containers[name] = container = f"mtss-testbed-host-{uuid.uuid4().hex[:12]}"
            stack.callback(subprocess.run, ["docker", "rm", "-f", container], capture_output=True)
            disk = f"/home/testbed/.cache:exec,uid=1000,size={'60m' if name == 'full' else '2g'}"
            docker(
                *("run", "--detach", "--rm", "--name", container, "--cap-drop=ALL", *keys),
                *("--publish=127.0.0.1::2222", "--tmpfs=/tmp:exec", f"--tmpfs={disk}"),
                *(sshd, "sh", "-ec", SSHD),
            )
            ports[name] = int(docker("port", container, 2222).rpartition(":")[2])
            wait_for(lambda n=name: answers(ports[n]))
        closed = stack.enter_context(socket.socket())  # Ours, and nothing listens on it.
        closed.bind(("127.0.0.1", 0))
        (ssh / "known_hosts").write_text(
            f"@cert-authority *.invalid {other}\n"
            + "".join(f"[127.0.0.1]:{port} {host}\n" for port in ports.values())
        )
        (ssh / "changed").write_text(f"[127.0.0.1]:{ports['a']} {other}\n")
        (ssh / "revoked").write_text(f"@revoked * {host}\n[127.0.0.1]:{ports['a']} {host}\n")
        (ssh / "config").write_text(
            "".join(f"Host {name}\n Port {port}\n" for name, port in ports.items())
            + f"Host gone\n Port {closed.getsockname()[1]}\n"
            + "".join(
                f"Host {name}\n Port {ports['a']}\n UserKnownHostsFile {ssh / name}\n"
                for name in ("stranger", "changed", "revoked")
            )
            + "Host behind\n HostName localhost\n Port 2222\n ProxyJump stranger\n"
            + f"Host *\n HostName 127.0.0.1\n User testbed\n IdentityFile {ssh / 'user'}\n"
        )
        variables = {name: value for name, value in os.environ.items() if name != "SSH_AUTH_SOCK"}
        yield Site(containers, variables | {"HOME": str(ssh.parent), "TESTBED_HOME": str(home())})


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    return write_workload(tmp_path_factory.mktemp("workload"))


@pytest.fixture(scope="module")
def local(env, workload, tmp_path_factory):
    with bench(tmp_path_factory.mktemp("local"), workload, *SWEEP) as sweep:
        document = sweep.document()
    assert len(document["runs"]) >= 12
    return document


def made(said: str) -> tuple[int, int]:
    computed, reused = re.findall(r"(\d+) runs? made, (\d+) from the store", said)[-1]
    return int(computed), int(reused)


def test_a_sweep_outlasts_bad_hosts_and_a_killed_worker_and_equals_a_local_one(
    site, workload, local, tmp_path
):
    causes = {
        "stranger": "is not in known_hosts",
        "revoked": "is not in known_hosts",
        "behind": "is not in known_hosts",
        "changed": "has changed",
        "gone": "unreachable: Connection refused",
        "full": "Not enough disk space",
    }
    with site.bench(tmp_path, workload, ",".join(["a", *causes, "b"])) as sweep:
        sweep.until(lambda: len(sweep.stored()) >= 4)
        sweep.process.send_signal(signal.SIGSTOP)  # Or a slow Docker could miss the sweep.
        site.kill_worker("b")
        sweep.process.send_signal(signal.SIGCONT)
        assert sweep.document() == local
    assert "lost the worker b" in sweep.said()
    assert sorted(sweep.stored().values()) == list(range(1, len(local["runs"]) + 1))
    left_out = dict(re.findall(r"leaving out the host (\w+): (.*)", sweep.said()))
    assert left_out.keys() == causes.keys()
    for name, cause in causes.items():
        assert cause in left_out[name]
    site.assert_idle()


def test_a_killed_client_loses_nothing(site, workload, local, tmp_path):
    total = len(local["runs"])
    with site.bench(tmp_path, workload, "a") as sweep:
        sweep.until(lambda: len(sweep.stored()) >= total // 2)
        sweep.process.kill()
        sweep.process.wait()
    before = sweep.stored()
    assert len(before) < total
    site.assert_idle()

    with site.bench(tmp_path, workload, "a") as resumed:
        assert resumed.document() == local
    assert "sending" not in resumed.said()
    assert made(resumed.said()) == (total - len(before), len(before))
    assert before.items() <= resumed.stored().items()
    assert sorted(resumed.stored().values()) == list(range(1, total + 1))
    site.assert_idle()


def test_conformance_gives_the_same_verdicts(site, tmp_path):
    def verdicts(name, *options):
        command = [sys.executable, "-m", "conformance", "--suite=csmith", "--limit=3", "--jobs=1"]
        command += [*options, "--journal", tmp_path / name]
        subprocess.run(command, env=site.variables, check=True, timeout=600)
        return (tmp_path / name).read_text()

    there = verdicts("there", "--hosts=a")
    assert there == verdicts("here")
    assert '"passed"' in there


def test_no_usable_host_is_an_error(site, workload, tmp_path):
    done = cli("bench", workload, "--hosts=gone", "--store", tmp_path / "s", env=site.variables)
    assert done.returncode == 3
    assert "the host gone" in done.stderr
    assert "none of the hosts can be used" in done.stderr

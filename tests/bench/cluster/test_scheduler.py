"""`--scheduler` and `testbed worker`, on the cluster that tools/deploy/compose.yaml starts."""

import os
import subprocess
import uuid
from dataclasses import dataclass
from pathlib import Path

import pytest

from testbed.bench.cluster.network import new_key
from tests.bench.cluster.support import bench, docker, processes, wait_for, write_workload
from tests.cli.support import cli
from tools.nightly import image


@dataclass(frozen=True)
class Cluster:
    address: str
    key: Path
    scheduler: str
    workers: list[str]

    def bench(self, folder, *arguments):
        return bench(folder, *arguments, "--scheduler", self.address, "--tls", self.key)

    def qemus(self):
        return [qemu for worker in self.workers for qemu in processes(worker, "qemu-system")]


@pytest.fixture(scope="module")
def cluster(env, tmp_path_factory):
    name = f"mtss-testbed-{uuid.uuid4().hex[:12]}"
    variables = os.environ | {"TESTBED_IMAGE": image.build(), "PORT": "", "WORKERS": "2"}
    plugin = subprocess.run(["docker", "compose", "version"], capture_output=True, check=False)
    tool = ["docker-compose"] if plugin.returncode else ["docker", "compose"]

    def compose(*arguments):
        command = [
            *tool,
            "-p",
            name,
            "-f",
            image.CHECKOUT / "tools/deploy/compose.yaml",
            *arguments,
        ]
        return subprocess.check_output(command, env=variables, text=True, timeout=300).split()

    def logs(container):
        return subprocess.run(["docker", "logs", container], capture_output=True, text=True).stderr

    try:
        compose("up", "--detach")
        [scheduler], workers = compose("ps", "-q", "scheduler"), compose("ps", "-q", "worker")
        wait_for(lambda: all("Joined" in logs(worker) for worker in workers))
        key = tmp_path_factory.mktemp("key") / "cluster.pem"
        key.write_text(docker("exec", scheduler, "cat", "cluster.pem") + "\n")
        yield Cluster(f"tls://{docker('port', scheduler, 8786)}", key, scheduler, workers)
    finally:
        compose("down", "--volumes", "--timeout", "1")


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    return write_workload(tmp_path_factory.mktemp("workload"))


def test_workers_are_unprivileged_and_published_on_loopback_only(cluster):
    assert cluster.address.startswith("tls://127.0.0.1:")
    assert len(cluster.workers) == 2
    assert docker("exec", cluster.workers[0], "id", "-u") != "0"


def test_results_and_failures_equal_local_ones_beside_a_worker_of_another_build(
    cluster, workload, tmp_path
):
    other = (
        "cp -r /opt/testbed/source /tmp/other && cd /tmp/other && "
        "echo '#' >>testbed/model/errors.py && "
        "exec python -m testbed worker tls://127.0.0.1:8786 --tls ~/cluster.pem -j 1 2>/tmp/said"
    )
    docker("exec", cluster.scheduler, "touch", "/tmp/said")
    docker("exec", "--detach", cluster.scheduler, "sh", "-c", other)
    wait_for(lambda: "Joined" in docker("exec", cluster.scheduler, "cat", "/tmp/said"))

    names = (workload, workload / "fails.c")
    with (
        cluster.bench(tmp_path / "there", *names) as there,
        bench(tmp_path / "here", *names) as here,
    ):
        document = there.document(exit_code=1)
        assert document == here.document(exit_code=1)
    assert [run["status"] for run in document["runs"] if run["workload"] == "fails"] == ["failed"]
    assert "which has another build: testbed is " in there.said()
    assert "received" not in docker("exec", cluster.scheduler, "ls", "/opt/testbed/home")


def test_a_killed_client_s_runs_are_stopped(cluster, workload, tmp_path):
    with cluster.bench(tmp_path, workload / "endless") as sweep:
        sweep.until(cluster.qemus)
    wait_for(lambda: not cluster.qemus())
    for worker in cluster.workers:
        assert processes(worker, "testbed worker")


def test_another_key_does_not_get_in(cluster, workload, tmp_path):
    (key := tmp_path / "other.pem").write_text(new_key())
    with bench(tmp_path, workload, "--scheduler", cluster.address, "--tls", key) as sweep:
        assert sweep.process.wait(300) == 3
    assert f"cannot reach the scheduler at {cluster.address}" in sweep.said()
    assert "certificate" in sweep.said()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["worker", "tcp://scheduler.invalid:8786"], "will not join"),
        (["worker", "tls://scheduler.invalid:8786"], "name its file with --tls"),
        (["worker", "scheduler.invalid:port"], "is not a scheduler's address"),
        (["worker", "scheduler.invalid", "--tls", __file__], "must hold a private key"),
        (["bench", "--hosts", "a.invalid", "--scheduler", "b.invalid"], "either"),
        (["bench", "--hosts", ","], "needs a list"),
    ],
)
def test_wrong_usage_is_refused_before_any_connection(arguments, message):
    done = cli(*arguments)
    assert done.returncode == 2
    assert message in done.stderr

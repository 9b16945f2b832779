"""Measures how a sweep scales over workers, and what the client pays for each run.

Each worker is a container of the image, held to a core of its own: it stands for a machine. The
scheduler is in the client's process, as it is with `--hosts`.
"""

import asyncio
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from testbed.bench.cluster import network, packed_runs
from testbed.bench.cluster.dispatch import open_dispatcher
from testbed.bench.cluster.place import Scheduler
from testbed.bench.cluster.runs import MakeRun, cluster_executor
from testbed.bench.experiments.executor import Executor
from testbed.bench.store import Store, open_store
from testbed.host.workloads import load_workload
from testbed.machine.qemu import LOOPBACK
from testbed.model import boards, schemes
from testbed.model.request import RunRequest
from tools.benchmarks.replay import replay
from tools.nightly import image

CORES = sorted(os.sched_getaffinity(0))[:2]
WORKLOAD = "network"
SEARCHES = 16
"""So many runs are asked for at once."""
REPORTS = 10
WORKER = """
    echo "$KEY" >/tmp/key
    exec taskset --cpu-list "$0" testbed worker "$1" --tls /tmp/key --jobs 1
"""

Sweep = Callable[[Iterable[int]], None]


@contextmanager
def worker(built: str, place: Scheduler, key: str, core: int) -> Iterator[None]:
    command = [
        *("docker", "run", "--rm", "--network=host", "--tmpfs=/tmp:exec", "--env=KEY"),
        f"--volume={Path(__file__).parent}:{image.SOURCE}/tools/benchmarks:ro",
        *("--env=TESTBED_ALLOW_STALE", built, "sh", "-ec", WORKER, str(core), place.address),
    ]
    variables = os.environ | {"KEY": key}
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            if not (said := process.stderr.readline()).startswith("Joined"):
                raise click.ClickException(f"a worker did not start: {said}")
            yield
        finally:
            process.terminate()


def sweeper(executor: Executor, store: Store) -> Sweep:
    """Do for each seed what a bench does for a run, short of keeping it for the final document."""
    workload = load_workload(WORKLOAD)

    async def search(seeds: Iterator[int]) -> None:
        for seed in seeds:
            request = RunRequest(workload, schemes.DEFAULT, boards.DEFAULT, seed=seed)
            key = await asyncio.wrap_future(executor.key(request))
            assert store.get(key) is None
            result = await asyncio.wrap_future(executor.run(request))
            assert result.status == "ok", result
            store.put(key, result)

    async def sweep(seeds: Iterator[int]) -> None:
        await asyncio.gather(*(search(seeds) for _ in range(SEARCHES)))

    return lambda seeds: asyncio.run(sweep(iter(seeds)))


@contextmanager
def cluster(built: str, cores: list[int], make: MakeRun) -> Iterator[Sweep]:
    """Give the function that sweeps over seeds. The first two for each worker warm the caches."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "key").write_text(key := network.new_key())
        host = stack.enter_context(open_dispatcher({}, print))
        port = host.start_scheduler(network.security_of(key))
        place = Scheduler(f"tls://{LOOPBACK}:{port}", folder / "key")
        for core in cores:
            stack.enter_context(worker(built, place, key, core))
        executor = stack.enter_context(cluster_executor(place, boards.DEFAULT, len(CORES), make))
        sweep = sweeper(executor, stack.enter_context(open_store(folder / "store")))
        sweep(range(2 * len(cores)))
        yield lambda seeds: sweep(seed + 2 * len(cores) for seed in seeds)


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


@click.group()
def main() -> None:
    """Both commands need Docker and two idle cores."""
    if len(CORES) < 2:
        raise click.ClickException("this needs two cores")


@main.command()
@click.option("--runs", type=click.IntRange(2), default=24, show_default=True)
def speedup(runs: int) -> None:
    """Time the same number of real runs on one worker, and on two."""
    built, seconds = image.build(), []
    for cores in (CORES[:1], CORES):
        with cluster(built, cores, packed_runs.make_run) as sweep:
            began = time.perf_counter()
            sweep(range(runs))
            seconds.append(time.perf_counter() - began)
        print(f"workers: {len(cores)}; {runs} runs in {seconds[-1]:.1f} s")
    print(f"A run takes {seconds[0] / runs:.2f} s. Speed-up: {seconds[0] / seconds[1]:.2f}")


@main.command()
@click.option("--runs", type=click.IntRange(REPORTS), default=10_000, show_default=True)
def overhead(runs: int) -> None:
    """Hash, schedule and store runs that take no time."""
    with cluster(image.build(), CORES[:1], replay) as sweep:
        began, cpu_began = time.perf_counter(), time.process_time()
        print("  runs  wall ms/run  client's CPU ms/run  client's MiB")
        for part in range(REPORTS):
            sweep(range(runs * part // REPORTS, done := runs * (part + 1) // REPORTS))
            wall, cpu = time.perf_counter() - began, time.process_time() - cpu_began
            each = f"{1000 * wall / done:12.1f} {1000 * cpu / done:20.1f}"
            print(f"{done:6} {each} {resident_megabytes():13.1f}", flush=True)


if __name__ == "__main__":
    main()

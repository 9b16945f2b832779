"""`testbed worker`."""

from pathlib import Path

import click

from testbed.bench.cluster.place import Scheduler
from testbed.cli import options
from testbed.cli.cluster_options import tls_option


@click.command("worker")
@click.argument("address")
@tls_option
@options.jobs_option
def command(address: str, tls: Path | None, jobs: int) -> None:
    """Join a Dask cluster, and make runs for `testbed bench --scheduler`.

    ADDRESS is the scheduler's: tls://HOST:PORT, or tcp:// on loopback. The worker ends when the
    scheduler does.
    """
    # Dask takes a second to load, which `testbed --help` should not pay.
    from testbed.bench.cluster import network, worker

    address, security = network.resolve(Scheduler(address, tls))
    worker.work(address, security, jobs, lambda _: click.echo(f"Joined {address}.", err=True))

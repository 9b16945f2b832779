"""The options that send a command's runs to other machines."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from testbed.bench.cluster.place import Hosts, Place, Scheduler
from testbed.model.output_files import require_unreserved

tls_option = click.option(
    "--tls",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The cluster's private key and certificate, for a tls:// address.",
)


def _place(scheduler: str | None, hosts: str | None, tls: Path | None) -> Place | None:
    if scheduler is not None and hosts is not None:
        raise click.UsageError("give either --scheduler or --hosts")
    if tls:
        require_unreserved(tls)
    if scheduler is not None:
        return Scheduler(scheduler, tls)
    if tls:
        raise click.UsageError("--tls goes with --scheduler")
    if hosts is None:
        return None
    names = tuple(dict.fromkeys(filter(None, map(str.strip, hosts.split(",")))))
    if not names:
        raise click.UsageError("--hosts needs a list such as a,user@b,c:2222")
    context = click.get_current_context()
    given = context.get_parameter_source("jobs") is not ParameterSource.DEFAULT
    return Hosts(names, context.params["jobs"] if given else None)


def cluster_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--scheduler`, `--tls` and `--hosts` to a command with `--jobs`; it gets a `place`."""

    @click.option("--scheduler", metavar="ADDRESS", help="Make the runs on this Dask cluster.")
    @tls_option
    @click.option("--hosts", metavar="A,B", help="Make the runs on these machines, over SSH.")
    @wraps(command)
    def with_place(scheduler: str | None, hosts: str | None, tls: Path | None, **rest: Any) -> None:
        command(place=_place(scheduler, hosts, tls), **rest)

    return with_place

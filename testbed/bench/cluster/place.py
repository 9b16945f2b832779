"""Which cluster a command was told to use."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Scheduler:
    """A Dask cluster that is already running."""

    address: str
    tls: Path | None = None
    """The cluster's key and certificate. Without it, Dask's own configuration holds."""


@dataclass(frozen=True)
class Hosts:
    """Machines to reach over SSH."""

    names: tuple[str, ...]
    jobs: int | None = None
    """Runs at once on each; by default one for each of its cores."""


Place = Scheduler | Hosts

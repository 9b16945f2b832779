"""A run that costs a worker nothing, so that cluster.py measures only what surrounds a run."""

from testbed.cluster import parcels
from testbed.environment import Environment
from testbed.results import RunResult

_first: RunResult | None = None


def replay(env: Environment, parcel: parcels.Parcel) -> RunResult | None:
    """Make the first run for real, and answer each later one with its result."""
    global _first
    _first = _first or parcels.make_run(env, parcel)
    return _first

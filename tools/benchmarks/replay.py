"""A run that costs a worker nothing, so that cluster.py measures only what surrounds a run."""

from testbed.bench.cluster import packed_runs
from testbed.host.environment import Environment
from testbed.model.results import RunResult

_first: RunResult | None = None


def replay(env: Environment, packed: packed_runs.PackedRun) -> RunResult | None:
    """Make the first run for real, and answer each later one with its result."""
    global _first
    _first = _first or packed_runs.make_run(env, packed)
    return _first

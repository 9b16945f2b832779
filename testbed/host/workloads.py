"""Loads workloads whose `$SOURCES` is this machine's build of the stage `sources`."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from testbed.model.manifest import Workload, load


def _built_sources() -> Path:
    # Most manifests never ask, and so load where there is no build environment.
    from testbed.host.environment import open_environment

    with open_environment() as env:
        return env.stage("sources")


def load_workload(
    *names: str | os.PathLike[str],
    large: bool = False,
    sources: Callable[[], Path] = _built_sources,
) -> Workload:
    """Load a bundled workload, a manifest, a folder that has one, or C files (a task each)."""
    return load.load_workload(*names, large=large, sources=sources)


def load_workloads(names: Sequence[str], *, large: bool = False) -> list[Workload]:
    """Load a workload for each name; C files among the names form one workload together."""
    return load.load_workloads(names, large=large, sources=_built_sources)

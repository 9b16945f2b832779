"""What must be the same on a client and its workers, for their results to be the same."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from testbed.host.cache import digest_of
from testbed.host.environment import Environment
from testbed.host.identity import code_digest, stages_for_runs, with_stages
from testbed.model.boards import BOARDS, Board
from testbed.model.paths import PACKAGE, resources

Build = Mapping[str, str]

# In an installed testbed, all that matters of these is inside the package.
_BESIDE = ("images", "kernel-patches", "mtss", "toolchain", "workloads", "Dockerfile")
_CONFORMANCE = ("tools/__init__.py", "tools/conformance")


def tools_for(env: Environment, board: Board) -> dict[str, str]:
    """Return a board's name, with the versions and hashes of its tools."""
    return with_stages(env.identity(), stages_for_runs(board)) | {"board": board.name}


def describe(env: Environment, board: Board) -> Build:
    """Return a board's tools, and a hash of the testbed's own code."""
    return tools_for(env, board) | {"testbed": code_digest()}


def describe_all(env: Environment) -> dict[str, Build]:
    """Return what a worker offers: a build for each board, by its name."""
    return {name: describe(env, board) for name, board in BOARDS.items()}


def resource_name(build: Build) -> str:
    """Name the Dask resource that only workers with this build offer."""
    return f"testbed-{digest_of(sorted(build.items()))}"


def differences(ours: Build, theirs: Build) -> str:
    """Say how another build differs from this one."""
    return ", ".join(
        f"{name} is {theirs.get(name, 'missing')} there and {ours.get(name, 'missing')} here"
        for name in sorted({*ours, *theirs})
        if ours.get(name) != theirs.get(name)
    )


def files_in(root: Path, names: Iterable[str]) -> list[Path]:
    """List the files at and below these names, relative to `root`."""
    found = (file for name in names for file in (root / name, *(root / name).rglob("*")))
    return sorted(
        file.relative_to(root)
        for file in found
        if file.is_file() and "__pycache__" not in file.parent.parts[-1:]
    )


def source_files() -> list[Path]:
    """List all that this testbed is made of, relative to the package's parent."""
    beside = (*_BESIDE, *_CONFORMANCE) if resources() == PACKAGE.parent else ()
    return files_in(PACKAGE.parent, (PACKAGE.name, *beside))

"""What a run depends on besides its request: a board's tools, and the testbed's own code."""

import os
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path

from testbed.host import stages
from testbed.host.cache import digest_of
from testbed.model import paths
from testbed.model.boards import Board

STAGE_PREFIX = "stage_"

_ONLY_PRESENT = ("cli", "report")
"""These packages ask for results and show them. All that they choose is in the request."""
_BUILT_ON_USE = ("images/init", "toolchain/rivals")


def stages_for_runs(board: Board) -> list[str]:
    """Name the stages that a run needs. The sources reach it only through its linked programs."""
    return [name for name in stages.names_for(board) if name != "sources"]


def with_stages(tools: Mapping[str, str], names: Collection[str]) -> dict[str, str]:
    """Keep only these stages in an `Environment.identity`, whatever else the machine has built."""
    others = {STAGE_PREFIX + name for name in stages.STAGES if name not in names}
    return {name: value for name, value in sorted(tools.items()) if name not in others}


def package_digest(folder: Path, without: Collection[str] = ()) -> str:
    """Hash the names and contents of all files below `folder`, but for the subfolders named."""
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        here = Path(parent).relative_to(folder)
        folders[:] = [n for n in folders if _is_source(n) and str(here / n) not in without]
        files += [here / name for name in names if _is_source(name)]
    return stages.digest(folder, sorted(files))


def _is_source(name: str) -> bool:
    """Python and editors leave their own files about."""
    return not name.startswith((".", "#")) and not name.endswith(("~", ".pyc", "__pycache__"))


@cache
def code_digest() -> str:
    """Hash all of the testbed that can decide a program or a result, and that no stage builds.

    It names what to leave out, so that a file which is new or has moved is never missed.
    """
    own = package_digest(paths.PACKAGE, without=("resources", *_ONLY_PRESENT))
    return digest_of(own, [package_digest(paths.resources() / name) for name in _BUILT_ON_USE])

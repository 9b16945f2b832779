"""What a run depends on besides its request: a board's tools, and the testbed's own code."""

import hashlib
from collections.abc import Collection, Mapping

from testbed import paths
from testbed.boards import Board
from testbed.environment import stages

STAGE_PREFIX = "stage_"


def stages_for_runs(board: Board) -> list[str]:
    """Name the stages that a run needs. The sources reach it only through its linked programs."""
    return [name for name in stages.names_for(board) if name != "sources"]


def with_stages(tools: Mapping[str, str], names: Collection[str]) -> dict[str, str]:
    """Keep only these stages in an `Environment.identity`, whatever else the machine has built."""
    others = {STAGE_PREFIX + name for name in stages.STAGES if name not in names}
    return {name: value for name, value in sorted(tools.items()) if name not in others}


def code_digest(*patterns: str) -> str:
    """Hash the guest's init, and the package's modules that match the patterns."""
    files = {file for pattern in patterns for file in paths.PACKAGE.glob(pattern)}
    files = {file for file in files if not file.is_relative_to(paths.PACKAGE / "resources")}
    files.update(paths.resources().glob("images/init/*.[ch]"))
    digests = sorted(hashlib.sha256(file.read_bytes()).digest() for file in files)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]

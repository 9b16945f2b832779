"""Runs the tools whose failure is no fault of the user's."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from testbed.host.environment import Environment
from testbed.model.errors import MachineryError
from testbed.model.paths import resources

SOURCES = resources() / "toolchain" / "rivals"
_LAST_LINES = 15


def run_tool(
    env: Environment,
    argv: Sequence[str | Path],
    purpose: str,
    cwd: Path | None = None,
    variables: Mapping[str, str] | None = None,
) -> None:
    """Run `argv`, and raise with the end of its message if it fails."""
    done = env.run(argv, cwd=cwd, variables=variables)
    if done.returncode != 0:
        lines = done.stderr.decode(errors="replace").splitlines()[-_LAST_LINES:]
        raise MachineryError("\n".join([f"cannot {purpose} for a rival scheme:", *lines]))

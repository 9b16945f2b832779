"""The ways to hold a base root and to enter it. Each is a module that fits `Runtime`."""

import importlib
from pathlib import Path
from typing import IO, Protocol, cast

# The first is the default.
NAMES = ("docker", "bwrap", "native")

INSTALL_SCRIPT = "toolchain/base/install.sh"
PACKAGE_LIST = "etc/mtss-testbed-packages"


class Launched(Protocol):
    """An agent's process or container."""

    def ended(self) -> bool: ...

    def finish(self) -> None:
        """Waits for an agent that has no connection left."""

    def stop(self) -> None:
        """Ends it now."""


class Runtime(Protocol):
    """A `root` is the runtime's own name for a base root. Failures are MachineryErrors."""

    def check(self) -> str:
        """Describes the runtime, or raises an error that says how to make it work."""

    def check_build(self) -> None:
        """Raises an error if the host lacks a tool that `build` may need."""

    def storage(self) -> Path | None:
        """Where a new root would take disk space."""

    def exists(self, root: str) -> bool: ...

    def build(self, recipe: str, log: IO[bytes]) -> str:
        """Makes a root with the install script."""

    def package_list(self, root: str) -> str:
        """The text of the root's PACKAGE_LIST."""

    def export_root(self, root: str, archive: Path) -> None:
        """Writes the root's files as a tar archive."""

    def import_root(self, recipe: str, archive: Path) -> str:
        """Makes a root from what any runtime exported."""

    def launch(self, root: str, arguments: list[str], mounts: list[Path], log: Path) -> Launched:
        """Starts Python with these arguments in the root, as the caller."""


def get(name: str) -> Runtime:
    """Imported on demand, because the Docker SDK takes longer to load than a compiler call."""
    return cast(Runtime, importlib.import_module(f"{__name__}.{name}"))

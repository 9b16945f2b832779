"""The runtime for a testbed that runs inside the base root, as in the Dockerfile's image."""

import sys
from pathlib import Path
from typing import IO

from testbed.host.runtimes import INSTALL_SCRIPT, PACKAGE_LIST, Launched, host
from testbed.model import paths
from testbed.model.errors import InputError, MachineryError

ROOT = Path("/")


def check() -> str:
    if not exists(str(ROOT)):
        raise MachineryError(
            "The native runtime works only inside the testbed's image, or on Debian 13 after "
            f"`sudo sh {paths.resources() / INSTALL_SCRIPT}`. "
            "Elsewhere use `testbed up --runtime docker` or `testbed up --runtime bwrap`."
        )
    return "this system is a base root"


def check_build() -> None:
    check()


def storage() -> Path | None:
    return None


def exists(root: str) -> bool:
    return Path(root, PACKAGE_LIST).exists()


def build(recipe: str, log: IO[bytes]) -> str:
    return str(ROOT)


def package_list(root: str) -> str:
    return Path(root, PACKAGE_LIST).read_text()


def export_root(root: str, archive: Path) -> None:
    raise InputError("The native runtime cannot export its own system. Use docker or bwrap.")


def import_root(recipe: str, archive: Path) -> str:
    return str(ROOT)


def launch(root: str, arguments: list[str], mounts: list[Path], log: Path) -> Launched:
    return host.start([sys.executable, *arguments], log)

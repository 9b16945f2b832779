"""The record of each runtime's base root, and the choice of runtime."""

import contextlib
import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from testbed.host import runtimes, stages
from testbed.model import paths
from testbed.model.errors import InputError, MachineryError


@dataclass(frozen=True)
class Base:
    """A finished base root: Debian 13 with the packages of toolchain/base/install.sh."""

    runtime: str
    # What the runtime calls it: an image or a folder.
    root: str
    recipe: str
    packages: dict[str, str]


def recipe() -> str:
    return stages.digest(paths.resources(), [Path(runtimes.INSTALL_SCRIPT)])


def chosen_runtime() -> str:
    """TESTBED_RUNTIME, or else the runtime of the last `testbed up`, or else the default."""
    name = os.environ.get("TESTBED_RUNTIME")
    if not name:
        remembered = paths.home() / "runtime"
        name = remembered.read_text().strip() if remembered.is_file() else runtimes.NAMES[0]
    if name not in runtimes.NAMES:
        raise InputError(
            f"There is no runtime {name!r}. Set TESTBED_RUNTIME to one of: "
            f"{', '.join(runtimes.NAMES)}."
        )
    return name


def working_runtime() -> str | None:
    """The chosen runtime if it works here, or else the first that does."""
    for name in dict.fromkeys((chosen_runtime(), "native", *runtimes.NAMES)):
        with contextlib.suppress(MachineryError):
            runtimes.get(name).check()
            return name
    return None


def _record(runtime: str) -> Path:
    return paths.home() / "base" / f"{runtime}.json"


def load(runtime: str) -> Base | None:
    """The runtime's last base root, which may be stale."""
    try:
        return Base(**json.loads(_record(runtime).read_text()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        return None


def save(runtime: str, root: str) -> Base:
    """Records a root that the present recipe gave."""
    listed = runtimes.get(runtime).package_list(root)
    packages = dict(line.split(" ", 1) for line in listed.splitlines())
    base = Base(runtime, root, recipe(), packages)
    paths.write_whole(_record(runtime), json.dumps(asdict(base)))
    return base


def remember(runtime: str) -> None:
    """Makes later commands use this runtime."""
    paths.write_whole(paths.home() / "runtime", runtime + "\n")

"""The runtime for hosts without Docker: the base root is a folder, entered with bubblewrap."""

import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import IO

from testbed.host.command_log import log_command
from testbed.host.runtimes import INSTALL_SCRIPT, Launched, debian, host
from testbed.host.runtimes.native import exists, package_list
from testbed.model import paths
from testbed.model.errors import MachineryError

__all__ = ["exists", "package_list"]

HOST_FILES = ("/etc/resolv.conf", "/etc/hosts")
PROGRAM_FOLDERS = ("/usr", "/bin", "/lib", "/lib64", "/nix")


def check() -> str:
    host.require("bwrap", "bubblewrap")
    # Not all of /: binding it fails when a container's mounts below it come or go meanwhile.
    trial = ["bwrap", "--unshare-pid", "--proc", "/proc"]
    for folder in PROGRAM_FOLDERS:
        trial += ["--ro-bind-try", folder, folder]
    trial += ["/bin/sh", "-c", ":"]
    log_command(trial, "host")
    done = subprocess.run(trial, capture_output=True, text=True, check=False)
    if done.returncode:
        raise MachineryError(
            f"bubblewrap cannot make a sandbox ({done.stderr.strip()}). Allow unprivileged user "
            "namespaces, or use `testbed up --runtime docker`."
        )
    return "bubblewrap can make a sandbox"


def check_build() -> None:
    debian.check()


def storage() -> Path | None:
    return paths.home()


def _roots() -> Path:
    roots = paths.home() / "base" / "roots"
    roots.mkdir(parents=True, exist_ok=True)
    return roots


def build(recipe: str, log: IO[bytes]) -> str:
    script = shlex.quote(str(paths.resources() / INSTALL_SCRIPT))
    with tempfile.TemporaryDirectory(dir=_roots()) as folder:
        archive = Path(folder, "root.tar")
        debian.bootstrap(
            archive,
            log,
            f"--customize-hook=upload {script} /tmp/install.sh",
            '--customize-hook=chroot "$1" sh /tmp/install.sh',
        )
        return import_root(recipe, archive)


def export_root(root: str, archive: Path) -> None:
    host.tar("-cf", archive, "--owner=0", "--group=0", "--numeric-owner", "-C", root, ".")


def import_root(recipe: str, archive: Path) -> str:
    root = Path(tempfile.mkdtemp(prefix=f"{recipe}-", dir=_roots()))
    try:
        # Only root can make device files, and bubblewrap brings its own.
        skipped = ["--anchored", "--exclude=./dev/*", "--exclude=dev/*"]
        host.tar("-xf", archive, "--no-same-owner", "--no-same-permissions", *skipped, "-C", root)
    except BaseException:
        shutil.rmtree(root, ignore_errors=True)
        raise
    # The root before this one stays, for the processes that may be running in it.
    others = sorted(set(_roots().iterdir()) - {root, archive.parent}, key=os.path.getctime)
    for old in others[:-1]:
        shutil.rmtree(old, ignore_errors=True)
    return str(root)


def launch(root: str, arguments: list[str], mounts: list[Path], log: Path) -> Launched:
    host.require("bwrap", "bubblewrap")
    argv: list[str | Path] = ["bwrap", "--unshare-pid", "--bind", root, "/"]
    argv += ["--dev", "/dev", "--proc", "/proc"]
    for file in HOST_FILES:
        argv += ["--ro-bind-try", file, file]
    for folder in mounts:
        argv += ["--bind", folder, folder]
    argv += ["--remount-ro", "/", "--chdir", "/", "/usr/bin/python3", *arguments]
    return host.start(argv, log)

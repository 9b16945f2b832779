"""Bootstrapping Debian from the mirror that the host's own apt uses."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import IO

from testbed.host.command_log import log_command
from testbed.host.runtimes import host
from testbed.model.errors import MachineryError

SUITE = "trixie"
KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")
PROXY_VARIABLES = ("http_proxy", "https_proxy", "no_proxy")


def _ask(*argv: str) -> list[str]:
    if shutil.which(argv[0]) is None:
        return []
    log_command(argv, "host")
    return subprocess.run(argv, capture_output=True, text=True, check=False).stdout.split()


def mirror() -> str | None:
    """The host's Debian mirror. Other hosts, such as Ubuntu, get mmdebstrap's default."""
    found = _ask("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    return next((uri for uri in found if uri.startswith(("http://", "https://"))), None)


def proxies() -> dict[str, str]:
    """The variables that let apt in a runtime reach the mirror as the host's apt does."""
    found: dict[str, str] = {}
    for scheme in ("http", "https"):
        for proxy in _ask("apt-config", "dump", "--format", "%v%n", f"Acquire::{scheme}::Proxy"):
            if "://" in proxy:
                found.setdefault(f"{scheme}_proxy", proxy)
    for name in PROXY_VARIABLES:
        if value := os.environ.get(name) or os.environ.get(name.upper()):
            found[name] = value
    return found


def check() -> None:
    host.require("mmdebstrap", "mmdebstrap debian-archive-keyring uidmap")
    if not KEYRING.exists():
        raise MachineryError(
            "Debian's keys are not installed. Run `sudo apt-get install debian-archive-keyring`."
        )


def bootstrap(archive: Path, log: IO[bytes], *options: str) -> None:
    """Writes a minimal root as a tar archive."""
    check()
    source = mirror()
    secure = source is not None and source.startswith("https://")
    settings = [f"{name}={value}" for name, value in proxies().items()]
    host.run_logged(
        [
            *(["env", *settings] if settings else []),
            "mmdebstrap",
            "--variant=apt",
            f"--keyring={KEYRING}",
            "--dpkgopt=force-unsafe-io",
            "--dpkgopt=path-exclude=/usr/share/locale/*",
            "--dpkgopt=path-exclude=/usr/share/man/*",
            *(["--include=ca-certificates"] if secure else []),
            *options,
            SUITE,
            archive,
            *([source] if source else []),
        ],
        log,
    )

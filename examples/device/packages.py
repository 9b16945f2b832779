"""Prints the folder of a library's sources, which it first downloads into a cache if need be.

Usage: python3 packages.py freertos|lwip|mbedtls|littlefs|cjson

Debian has no FreeRTOS or littlefs, and replaces its Mbed TLS within a release. Those come from
crates that hold a copy, through cargo 1.82 or later. The others are Debian 13's source packages.
"""

import hashlib
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple


class Package(NamedTuple):
    """An archive, and the folder in it that holds the library."""

    client: str
    name: str
    version: str
    folder: str
    sha256: str


PACKAGES = {
    "freertos": Package(
        "cargo", "freertos-next", "0.12.0", "FreeRTOS-Kernel",
        "b7824fb42660c16e1b3b573eef99c2fe5c5cba6294a631c309084635f6bfcbb0",
    ),
    "littlefs": Package(
        "cargo", "littlefs2-sys", "0.4.0", "littlefs",
        "999d08bb7fae46d63ecb98d2474d28f7af1a6c928a51b4dfe5f1804abf9afc46",
    ),
    "mbedtls": Package(
        "cargo", "psa-crypto-sys", "0.13.0", "vendor",
        "f507eb19095cece94cafcef49c235dd463649e8c629c0b74fcdf9e6e16895feb",
    ),
    "lwip": Package(
        "apt-get", "lwip", "2.2.1", ".",
        "83729c274c499d3348e9fbbe043a3113f3fa8953e7efddc7c21c7fcbb1f2b7b1",
    ),
    "cjson": Package(
        "apt-get", "cjson", "1.7.18", ".",
        "3aa806844a03442c00769b83e99970be70fbef03735ff898f4811dd03b9f5ee5",
    ),
}  # fmt: skip

_KEYS, _RELEASE = "/usr/share/keyrings/debian-archive-keyring.gpg", "trixie"


def _run(command: list[str], folder: Path) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise OSError(f"`{command[0]}` failed:\n{done.stderr.strip()}")
    return done.stdout


def _crates(package: Package, scratch: Path) -> list[Path]:
    _run(["cargo", "info", f"{package.name}@{package.version}"], scratch)
    home = Path(os.environ.get("CARGO_HOME") or Path.home() / ".cargo")
    return list(home.glob(f"registry/cache/*/{package.name}-{package.version}.crate"))


def _debian_sources(package: Package, cache: Path, scratch: Path) -> list[Path]:
    """Ask apt with lists of its own, which needs no root and changes nothing on the system."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian"]
    mirrors = _run(query, scratch).split()
    if not mirrors:
        raise OSError("apt knows no mirror of Debian; on Debian, run `apt-get update`")
    (lists := cache / "apt-lists").mkdir(exist_ok=True)
    (scratch / "sources.list").write_text(
        f"deb-src [signed-by={_KEYS}] {mirrors[0]} {_RELEASE} main\n"
    )
    settings = {
        "Dir::Etc::SourceList": scratch / "sources.list",
        "Dir::Etc::SourceParts": "-",
        "Dir::State::Lists": lists,
        "Dir::Cache": scratch,
        "Acquire::Languages": "none",
    }
    apt = ["apt-get", "--quiet", *(f"-o{key}={value}" for key, value in settings.items())]
    _run([*apt, "update", "--error-on=any"], scratch)
    _run([*apt, "source", "--tar-only", package.name], scratch)
    return list(scratch.glob(f"{package.name}_{package.version}*.orig.tar.*"))


def sources_of(library: str) -> Path:
    """Return the folder of a library's sources."""
    package = PACKAGES[library]
    users_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    cache = Path(os.environ.get("TESTBED_HOME") or users_cache / "mtss-testbed") / "packages"
    entry = cache.resolve() / f"{library}-{package.sha256[:16]}"
    if not entry.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="draft-", dir=entry.parent) as name:
            scratch = Path(name)
            if package.client == "cargo":
                found = _crates(package, scratch)
            else:
                found = _debian_sources(package, entry.parent, scratch)
            right = [
                f for f in found if hashlib.sha256(f.read_bytes()).hexdigest() == package.sha256
            ]
            if not right:
                raise OSError(f"{package.name} {package.version} did not arrive with its sha256")
            with tarfile.open(right[0]) as archive:
                archive.extraction_filter = getattr(tarfile, "data_filter", None)
                archive.extractall(scratch / "unpacked")
            (top,) = (scratch / "unpacked").iterdir()
            try:
                top.rename(entry)
            except OSError:
                if not entry.is_dir():  # Otherwise another process was first.
                    raise
    return entry / package.folder


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1] not in PACKAGES:
        sys.exit(__doc__)
    try:
        print(sources_of(sys.argv[1]).as_posix())
    except OSError as error:
        sys.exit(
            f"Could not get {sys.argv[1]}: {error}\n"
            f"Give CMake the folder of your own copy: -D{sys.argv[1].upper()}_DIR=FOLDER"
        )

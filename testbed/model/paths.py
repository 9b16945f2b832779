"""Where the testbed finds its own sources, and where it keeps what it builds."""

import os
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parents[1]


def resources() -> Path:
    """The folder that holds mtss/, toolchain/, kernel-patches/, images/ and workloads/."""
    in_wheel = PACKAGE / "resources"
    return in_wheel if in_wheel.is_dir() else PACKAGE.parent


def home() -> Path:
    """The folder of built artefacts: TESTBED_HOME, or one in the user's cache. It may not exist."""
    chosen = os.environ.get("TESTBED_HOME") or platformdirs.user_cache_dir("mtss-testbed")
    return Path(chosen).expanduser().resolve()


def latest_bench() -> Path:
    """Where the last bench's document is kept, for `testbed report`."""
    return home() / "latest-bench.json"


def write_whole(path: Path, text: str) -> None:
    """Replace a file's text, whole or not at all. Its folder is made if it is missing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        part.write_text(text, encoding="utf-8")
        part.replace(path)
    finally:
        part.unlink(missing_ok=True)

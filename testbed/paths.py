"""Where the testbed finds its own sources, and where it keeps what it builds."""

import os
from pathlib import Path

import platformdirs


def resources() -> Path:
    """The folder that holds toolchain/, kernel-patches/, images/, workloads/ and the Dockerfile."""
    package = Path(__file__).resolve().parent
    in_wheel = package / "resources"
    return in_wheel if in_wheel.is_dir() else package.parent


def home() -> Path:
    """The folder of built artefacts: TESTBED_HOME, or one in the user's cache. It may not exist."""
    chosen = os.environ.get("TESTBED_HOME") or platformdirs.user_cache_dir("mtss-testbed")
    return Path(chosen).expanduser().resolve()

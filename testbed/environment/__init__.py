"""The build environment: a Debian root with the toolchain, and a way to run commands in it."""

from testbed.environment.environment import Environment, open_environment
from testbed.environment.process import Process

__all__ = ["Environment", "Process", "open_environment"]

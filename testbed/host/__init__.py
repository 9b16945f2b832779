"""The build environment: a Debian root with the toolchain, and a way to run commands in it."""

from testbed.host.environment import Environment, open_environment
from testbed.host.process import Process

__all__ = ["Environment", "Process", "open_environment"]

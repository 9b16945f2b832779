"""Chooses the guest for a board's system."""

from collections.abc import Callable

from testbed.host.environment import Environment
from testbed.machine.guest import Guest
from testbed.machine.linux.guest import LinuxGuest
from testbed.model.boards import SystemName
from testbed.model.request import RunRequest

_GUESTS: dict[SystemName, Callable[[Environment, RunRequest], Guest]] = {"linux": LinuxGuest}


def guest_for(env: Environment, request: RunRequest) -> Guest:
    """Return the operating system of the request's board."""
    return _GUESTS[request.board.system.name](env, request)

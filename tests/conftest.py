"""Fixtures that all tests share."""

import os
import signal
from collections.abc import Iterator

import pytest

from testbed.host.environment import Environment, open_environment
from testbed.model.boards import BOARDS, VARIABLE


@pytest.fixture(scope="session")
def env() -> Iterator[Environment]:
    """The real build environment. `testbed up` must have run."""
    with open_environment() as environment:
        yield environment


@pytest.fixture(autouse=True)
def _board(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    if hasattr(request, "param"):
        monkeypatch.setenv(VARIABLE, request.param)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "every_board: run on each board; see tests/boards.py")
    # A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if metafunc.definition.get_closest_marker("every_board") and not os.environ.get(VARIABLE):
        metafunc.parametrize("_board", BOARDS, indirect=True)

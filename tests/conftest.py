"""Fixtures that all tests share."""

from collections.abc import Iterator

import pytest

from testbed.environment import Environment, open_environment


@pytest.fixture(scope="session")
def env() -> Iterator[Environment]:
    """The real build environment. `testbed up` must have run."""
    with open_environment() as environment:
        yield environment

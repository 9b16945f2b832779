from pathlib import Path

import pytest

from tests.host.support import Copy


@pytest.fixture
def copy(tmp_path: Path) -> Copy:
    return Copy(tmp_path)

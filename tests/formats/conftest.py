import tarfile
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _among_the_samples(tmp_path, monkeypatch):
    """Work in a fresh copy of the files that README.md describes."""
    with tarfile.open(Path(__file__).with_name("8a0821e.tar.xz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)

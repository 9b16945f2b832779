"""An output file is replaced whole or not at all, whatever kind of file its name leads to."""

import errno
import os
import stat
from pathlib import Path

import pytest

from testbed.model.output_files import replace_together, replacing


def write(path, content=b"new"):
    with replacing(path) as stream:
        stream.write(content)


def test_a_link_stays_a_link_and_the_file_keeps_its_mode(tmp_path):
    real, link = tmp_path / ("r" * 255), tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real.name)
    write(link)
    assert (link.is_symlink(), real.read_text()) == (True, "new")
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert set(tmp_path.iterdir()) == {real, link}


def test_a_fifo_is_written_directly(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(tmp_path / "pipe")
        assert reader.read() == b"new"


def test_an_open_file_is_appended_to(tmp_path):
    (tmp_path / "log").write_text("old ")
    with (tmp_path / "log").open("a") as log:
        write(Path(f"/dev/fd/{log.fileno()}"))
    assert (tmp_path / "log").read_text() == "old new"


@pytest.mark.parametrize("content", [b"n", b"a longer text"])
def test_a_file_that_cannot_be_renamed_over_is_filled(tmp_path, monkeypatch, content):
    def refuse(*_):
        raise OSError(errno.EBUSY, "it is a mount point")

    monkeypatch.setattr(Path, "replace", refuse)
    (tmp_path / "file").write_text("old")
    write(tmp_path / "file", content)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


def test_no_file_of_a_set_is_replaced_unless_all_are_whole(tmp_path):
    (tmp_path / "first").write_text("old")
    with pytest.raises(OSError, match=r"No space.*/dev/full"):
        replace_together({tmp_path / "first": b"new", Path("/dev/full"): b"new"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

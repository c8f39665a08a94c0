import os
from pathlib import Path

import pytest

from qtower.support.errors import InputError
from qtower.support.files import read_bytes, write_file


def test_a_failed_write_keeps_the_old_content(monkeypatch):
    write_file("a.txt", "old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_file("a.txt", "new")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a.txt", "old")]


def test_a_link_is_written_through():
    Path("link").symlink_to("real")
    write_file("link", "text")
    assert Path("link").is_symlink()
    assert Path("real").read_text() == "text"


def test_a_huge_file_is_refused_unread():
    with Path("huge").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(InputError, match="past the limit"):
        read_bytes("huge")

import os

import pytest

from app.atomic_files import write_output
from app.cli.output_files import check_output
from onboard_models.errors import InputError


def test_an_input_is_recognised_through_a_link(tmp_path):
    (tmp_path / "in.csv").write_text("time\n")
    (tmp_path / "out.csv").symlink_to(tmp_path / "in.csv")
    with pytest.raises(InputError, match="one of the input files"):
        check_output(tmp_path / "out.csv", [".csv"], [tmp_path / "absent.csv", tmp_path / "in.csv"])


def test_a_folder_is_no_output(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(InputError, match="name a file"):
        check_output(tmp_path / "out.csv", [".csv"], [])


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "out.csv"
    path.touch(mode=0o600)
    write_output(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_full_disk_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "out.csv"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_output(path, b"new")
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]

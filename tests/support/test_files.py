"""A file is either whole or as it was."""

import os
import stat

import pytest

from riskbounds._support.files import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions, links and pipes")


def write(path, content=b"new", error=None):
    with replacing(path) as file:
        file.write(content)
        if error:
            raise error


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_an_error_leaves_the_folder_as_it_was(tmp_path, error):
    write(tmp_path / "old", b"good")
    for name in ("old", "new"):
        with pytest.raises(error):
            write(tmp_path / name, b"half", error)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old": b"good"}


def test_errors_name_the_path_that_was_given(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"report\.xlsx"):
        write(tmp_path / "absent" / "report.xlsx")
    with pytest.raises(OSError, match=tmp_path.name):
        write(tmp_path)


@posix
def test_a_new_file_has_the_usual_permissions_and_an_old_one_its_own(tmp_path):
    plain, path = tmp_path / "plain", tmp_path / "file"
    plain.write_bytes(b"")
    write(path)
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o640)
    write(str(path), b"newer")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_bytes()) == (0o640, b"newer")


@posix
def test_a_link_and_a_pipe_stay_what_they_are(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("target")
    write(link)
    assert link.is_symlink()
    assert (tmp_path / "target").read_bytes() == b"new"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new"

import os
from contextlib import nullcontext

import pytest

from jaxplan import InputError
from jaxplan.tables.atomic import ensure_writable, write_bytes, write_text


def test_a_write_makes_its_folder_and_leaves_nothing_else(tmp_path):
    write_text(tmp_path / "a" / "b.txt", "é\r\n")
    assert [path.read_bytes() for path in (tmp_path / "a").iterdir()] == ["é\r\n".encode()]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left on device"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    write_bytes(tmp_path / "plan", b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_bytes(tmp_path / "plan", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_link_and_its_file_s_mode_are_kept(tmp_path):
    file, link = tmp_path / "file", tmp_path / "link"
    file.touch(mode=0o600)
    link.symlink_to(file)
    write_bytes(link, b"new")
    assert (link.is_symlink(), file.read_bytes(), file.stat().st_mode & 0o777) == (True, b"new", 0o600)


def test_ensure_writable_makes_an_empty_folder(tmp_path):
    assert list(ensure_writable(tmp_path / "a" / "b").iterdir()) == []


@pytest.mark.parametrize("folder", ["file", "file/below"])
def test_ensure_writable_names_the_obstacle(tmp_path, folder):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file stands where a folder is needed"):
        ensure_writable(tmp_path / folder)


@pytest.mark.parametrize(("refusals", "kept"), [(2, b"new"), (100, b"old")])
def test_a_refused_rename_is_tried_again_briefly(tmp_path, monkeypatch, refusals, kept):
    pauses, replace = [], os.replace

    def held_open(draft, target):
        if len(pauses) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(draft, target)

    write_bytes(tmp_path / "plan", b"old")
    monkeypatch.setattr(os, "replace", held_open)
    monkeypatch.setattr("time.sleep", pauses.append)
    with pytest.raises(InputError, match="access is denied") if kept == b"old" else nullcontext():
        write_bytes(tmp_path / "plan", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [kept]
    assert 0 < sum(pauses) < 1

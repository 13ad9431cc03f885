import shutil

import pytest

from phonomark._formats.disk import staging
from phonomark._formats.disk.staging import files_below, staged
from phonomark._model.errors import FileError

OLD = {"a.csv": "old", "gone/b.csv": "old", "mine.txt": "mine"}
NEW = {"a.csv": "new", "deep/c.csv": "new"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def held(folder):
    return {name: (folder / name).read_text() for name in files_below(folder)}


def replace_old(out):
    with staged(out) as stage:
        fill(stage.folder, NEW)
        stage.commit(earlier=["a.csv"], outdated=["gone/b.csv", "../outside.txt"])


def test_a_new_folder_appears_only_when_it_is_whole(tmp_path):
    with staged(out := tmp_path / "up" / "out") as stage:
        fill(stage.folder, NEW)
    assert list(out.parent.iterdir()) == []
    replace_old(out)
    assert (held(out), list(out.parent.iterdir())) == (NEW, [out])


def test_only_earlier_files_are_replaced_or_removed(tmp_path):
    fill(out := tmp_path / "out", OLD | {"../outside.txt": "mine"})
    replace_old(out)
    assert held(out) == NEW | {"mine.txt": "mine"}
    assert ((tmp_path / "outside.txt").exists(), (out / "gone").exists()) == (True, False)
    with pytest.raises(FileError, match=r"c\.csv: Phonomark did not write this"):
        replace_old(out)


@pytest.mark.parametrize("moves", range(4))
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_commit_that_stops_at_any_move_is_undone(tmp_path, monkeypatch, moves, is_killed):
    fill(out := tmp_path / "out", OLD)
    rename, calls = staging.rename_patiently, iter(range(100))

    def failing(path, target):
        if next(calls) == moves:
            shutil.copytree(out, tmp_path / "killed")
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(staging, "rename_patiently", failing)
    with pytest.raises(FileError, match="permission denied") as raised:
        replace_old(out)
    assert "unfinished" not in str(raised.value)
    if is_killed:
        out = tmp_path / "killed"
        assert not {"old", "new"} <= {text for name, text in held(out).items() if name[0] != "."}
        with staged(out):
            pass
    assert held(out) == OLD


def test_two_writers_never_share_a_folder(tmp_path):
    with staged(tmp_path / "out"), pytest.raises(FileError, match="another Phonomark"), staged(tmp_path / "out"):
        pass

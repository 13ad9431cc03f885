"""Saving: failing disks, second windows, and damaged or newer files."""

import errno
import json
import os
import subprocess
import sys
import tempfile
from contextlib import closing

import numpy as np
import pytest
import soundfile

from phonomark._formats.audio import read_recording
from phonomark._formats.disk import atomic
from phonomark._formats.labels import read_labels, write_labels
from phonomark._formats.marks_file import annotations_of, read_annotation, stored_channel
from phonomark._formats.store import open_store
from phonomark._model.errors import FileError
from tests.formats.samples import thumps
from tests.formats.stores import mark, names, opened, peaks, put, record, reopened


@pytest.fixture
def audio(tmp_path):
    return record(tmp_path / "study" / "a.wav")


@pytest.fixture
def failing(monkeypatch):
    """Make writes under the listed folders fail halfway. Permissions would not stop a test run as root."""
    folders, real = {}, os.fsync

    def write(target, data):
        code = next((code for folder, code in folders.items() if target.is_relative_to(folder)), None)

        def sync(descriptor):
            if code:
                os.ftruncate(descriptor, 10)
                raise OSError(code, os.strerror(code))
            real(descriptor)

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync)
            write_and_rename(target, data)

    write_and_rename = atomic._write_and_rename
    monkeypatch.setattr(atomic, "_write_and_rename", write)
    return folders


def test_opening_leaves_nothing_and_saving_leaves_one_file(audio):
    with opened(audio) as store:
        assert (store.notices, store.recovered) == ((), None)
        assert names(audio.parent) == ["a.wav"]
        put(store, 0.3)
        assert put(store, 0.3, 0.8).problem == ""
        assert names(audio.parent) == ["a.ana.marks.json", "a.wav"]
    with opened(audio) as store:
        assert (peaks(store.annotation), store.notices) == ([0.3, 0.8], ())


def test_the_data_is_synced_before_it_takes_the_name(tmp_path, monkeypatch):
    path, seen = tmp_path / "file", []
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", lambda _descriptor: seen.append(path.read_bytes()))
    atomic.write_atomically(path, b"new")
    assert seen == [b"old", b"new"][: 1 if sys.platform == "win32" else 2]


def test_what_a_killed_save_left_is_cleared_away(audio):
    for name, age in ((".phonomark-old.tmp", (0, 0)), (".phonomark-busy.tmp", None)):
        (audio.parent / name).touch()
        os.utime(audio.parent / name, age)
    mark(audio, 0.3)
    assert names(audio.parent) == [".phonomark-busy.tmp", "a.ana.marks.json", "a.wav"]


ODD_NAMES = ["Études/心音 1.wav", "a.b.wav", "[x] 100% #1~2.wav", "é" * 120 + ".wav"]


@pytest.mark.parametrize("name", ODD_NAMES + (["caf\udce9.wav", 'a\n"b".wav'] if sys.platform == "linux" else []))
def test_any_file_name_opens_saves_and_exports(tmp_path, name):
    """Accented and CJK names must not break saving."""
    path = record(tmp_path / name)
    mark(path, 0.1, rater="Dr. Müller")
    assert mark(path, 0.3, rater="Dr. Müller").problem == ""
    assert list(annotations_of(path)) == ["Dr. Müller"]
    assert len(names(path.parent)) == 2
    with opened(path, rater="Dr. Müller") as store:
        assert store.notices == ()
        write_labels(path.with_suffix(".csv"), store.annotation.marks, "csv", store.annotation.audio)
    assert peaks(read_labels(path.with_suffix(".csv"), store.annotation.audio, path.name)) == [0.3]


def test_raters_are_kept_apart_whatever_their_names(audio):
    for peak_s, rater in ((0.1, "lee"), (0.2, "j.lee"), (0.3, "Ana")):
        mark(audio, peak_s, rater=rater)
    assert [reopened(audio, rater=rater) for rater in ("lee", "j.lee", "ana")] == [[0.1], [0.2], [0.3]]
    assert list(annotations_of(audio)) == ["Ana", "j.lee", "lee"]


def test_the_chosen_channel_is_known_before_the_audio_is_read(audio):
    soundfile.write(audio, np.column_stack([thumps(), thumps()]), 4000)
    assert stored_channel(audio, "ana") is None
    with closing(open_store(read_recording(audio, 1), "ana")) as store:
        put(store, 0.3)
    assert (stored_channel(audio, "ana"), stored_channel(audio, "bob")) == (1, None)
    assert stored_channel(record(audio), "ana") is None


@pytest.mark.parametrize(
    ("code", "cause"), [(errno.ENOSPC, "disk is full"), (errno.EROFS, "read-only"), (errno.EACCES, "permission")]
)
def test_work_that_cannot_be_saved_is_rescued_and_comes_back(audio, failing, home, code, cause):
    own = mark(audio, 0.1).path
    failing[audio.parent] = code
    report = mark(audio, 0.2)
    assert cause in report.problem
    assert str(report.path) in report.problem
    assert (names(audio.parent), peaks(read_annotation(own))) == ([own.name, "a.wav"], [0.1])
    assert annotations_of(audio) == {"ana": report.path}
    mark(audio, 0.2, 0.3)
    failing.clear()
    with opened(audio) as store:
        assert (peaks(store.annotation), store.recovered) == ([0.2, 0.3], None)
        assert store.notices == ("Work that could not be saved in its usual place has been brought back.",)
        assert put(store, 0.4).path == own
    assert (reopened(audio), names(report.path.parent)) == ([0.4], [])


def test_a_share_that_vanishes_and_returns(audio, tmp_path):
    with opened(audio) as store:
        put(store, 0.1)
        audio.parent.rename(tmp_path / "away")
        rescued = put(store, 0.2)
        assert "cannot be reached" in rescued.problem
        assert (peaks(read_annotation(rescued.path)), audio.parent.exists()) == ([0.2], False)
        (tmp_path / "away").rename(audio.parent)
        assert (put(store, 0.3).problem, rescued.path.exists()) == ("", False)
    assert reopened(audio) == [0.3]


def test_nothing_is_saved_into_the_empty_folder_that_an_unmounted_share_leaves(audio, tmp_path):
    with opened(audio) as store:
        audio.parent.rename(tmp_path / "away")
        audio.parent.mkdir()
        assert "cannot be reached" in put(store, 0.1).problem
    audio.parent.rmdir()
    (tmp_path / "away").rename(audio.parent)
    assert reopened(audio) == [0.1]


def test_two_windows_on_a_read_only_folder_each_keep_their_work(audio, failing):
    failing[audio.parent] = errno.EROFS
    with opened(audio) as first:
        put(first, 0.1)
        with opened(audio) as second:
            apart = put(second, 0.2).path
        assert put(first, 0.3).path != apart
    with opened(audio) as store:
        assert (peaks(store.annotation), peaks(store.recovered)) == ([0.3], [0.2])


def test_the_last_resort_and_beyond(audio, failing, home, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    failing.update({audio.parent: errno.ENOSPC, home: errno.ENOSPC})
    report = mark(audio, 0.1)
    assert "import that file" in report.problem
    assert peaks(read_annotation(report.path)) == [0.1]
    failing[tmp_path] = errno.ENOSPC
    with pytest.raises(FileError, match="the disk is full, and no other place"):
        mark(audio, 0.2)


def test_a_second_window_overwrites_nothing_and_loses_nothing(audio):
    mark(audio, 0.1)
    with opened(audio) as first, opened(audio) as second:
        assert "Another window" in second.notices[0]
        assert "another window" in put(second, 0.2).problem
        assert put(first, 0.3).problem == ""
        first.close()
        assert "changed the file" in put(second, 0.2, 0.4).problem
    with opened(audio) as store:
        assert (peaks(store.annotation), peaks(store.recovered)) == ([0.3], [0.2, 0.4])
        put(store, 0.5)
    with opened(audio) as store:
        assert (peaks(store.annotation), store.recovered, store.notices) == ([0.5], None, ())


def test_a_second_window_takes_over_when_the_first_only_looked(audio):
    with opened(audio) as first, opened(audio) as second:
        put(second, 0.1)
        first.close()
        assert put(second, 0.2).problem == ""
    assert reopened(audio) == [0.2]


def test_the_lock_dies_with_its_process(audio):
    code = (
        "import sys; from phonomark._formats import audio, store;"
        "held = store.open_store(audio.read_recording(sys.argv[1]), 'ana'); print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code, audio], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert "another window" in mark(audio, 0.1).problem
        other.kill()
    assert mark(audio, 0.2).problem == ""


@pytest.mark.parametrize("begun", [False, True])
def test_a_file_written_from_another_computer_is_not_overwritten(audio, tmp_path, monkeypatch, begun):
    if begun:
        mark(audio, 0.1)
    with opened(audio) as store:
        with monkeypatch.context() as elsewhere:
            elsewhere.setenv("PHONOMARK_HOME", str(tmp_path / "other computer"))
            mark(audio, 0.2)
        assert "changed the file" in put(store, 0.3).problem
    with opened(audio) as store:
        assert (peaks(store.annotation), peaks(store.recovered)) == ([0.2], [0.3])


@pytest.mark.parametrize(
    "damage",
    [lambda data: data.replace(b"S1", b"S9"), lambda data: data[:-30], lambda data: b"", lambda data: bytes(len(data))],
)
def test_a_damaged_file_is_set_aside_and_the_last_good_one_offered(audio, damage):
    path = mark(audio, 0.1, 0.2).path
    path.write_bytes(damaged := damage(path.read_bytes()))
    with opened(audio) as store:
        assert (peaks(store.annotation), peaks(store.recovered)) == ([], [0.1, 0.2])
        assert "is damaged" in store.notices[0]
    with opened(audio) as store:
        assert store.save(store.recovered).path == path
    assert path.with_name(path.name + ".damaged").read_bytes() == damaged
    assert reopened(audio) == [0.1, 0.2]


def test_declining_the_last_good_version_does_not_destroy_it(audio, home):
    mark(audio, 0.1).path.write_text("{")
    mark(audio, 0.2)
    assert sorted(peaks(read_annotation(path)) for path in (home / "data" / "last-good").iterdir()) == [[0.1], [0.2]]


@pytest.mark.parametrize("rest", [{}, {"audio": "elsewhere", "marks": None}])
def test_a_newer_file_is_refused_untouched(audio, rest):
    path = mark(audio, 0.1).path
    path.write_text(newer := json.dumps(json.loads(path.read_text()) | {"version": 99} | rest))
    with opened(audio) as store:
        assert (store.annotation.marks, store.recovered) == ((), None)
        assert "newer Phonomark" in store.notices[0]
        assert "newer Phonomark" in put(store, 0.2).problem
    assert (path.read_text(), names(audio.parent)) == (newer, [path.name, "a.wav"])


def test_a_file_that_cannot_be_read_is_not_taken_for_damaged(audio):
    (audio.parent / "a.ana.marks.json").mkdir()
    with opened(audio) as store:
        assert "left untouched" in store.notices[0]
        assert put(store, 0.1).problem
    assert (reopened(audio), names(audio.parent)) == ([0.1], ["a.ana.marks.json", "a.wav"])

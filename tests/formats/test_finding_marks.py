"""Marks stay with their audio when it is renamed, moved, copied or changed."""

import shutil
from pathlib import Path

import pytest

from phonomark._formats.audio import read_recording
from phonomark._formats.marks_file import annotations_of, read_annotation, scan_annotations
from phonomark._formats.store import open_store
from tests.formats.stores import mark, names, opened, peaks, put, record, reopened


@pytest.fixture
def audio(tmp_path):
    return record(tmp_path / "study" / "a.wav")


@pytest.mark.parametrize("new_name", ["b.wav", "a.1.wav"])
def test_renamed_audio_finds_its_marks_and_they_follow(audio, new_name):
    old = mark(audio, 0.1).path
    renamed = audio.rename(audio.with_name(new_name))
    assert annotations_of(renamed) == {"ana": old}
    with opened(renamed) as store:
        assert (peaks(store.annotation), "has been renamed" in store.notices[0]) == ([0.1], True)
        put(store, 0.2)
    assert names(audio.parent) == [f"{renamed.stem}.ana.marks.json", new_name]


def test_shortening_a_name_moves_the_marks_too(tmp_path):
    mark(record(tmp_path / "a.1.wav"), 0.1)
    assert mark((tmp_path / "a.1.wav").rename(tmp_path / "a.wav"), 0.2).path.name == "a.ana.marks.json"


def test_recordings_that_swap_names_keep_their_own_marks(audio):
    other = record(audio.with_name("b.wav"), 0.4)
    mark(audio, 0.1), mark(other, 0.2)
    held = audio.rename(audio.with_name("held"))
    other.rename(audio), held.rename(other)
    assert (reopened(audio), reopened(other)) == ([0.2], [0.1])
    assert peaks(read_annotation(scan_annotations([audio, other])[audio]["ana"])) == [0.2]
    mark(audio, 0.2, 0.3), mark(other, 0.1, 0.3)
    assert (reopened(audio), reopened(other)) == ([0.2, 0.3], [0.1, 0.3])


def test_a_copy_of_a_recording_does_not_take_the_originals_marks(audio):
    own = mark(audio, 0.1).path
    copy = Path(shutil.copy(audio, audio.with_name("b.wav")))
    assert reopened(copy) == []
    shutil.copy(own, own.with_name("b.ana.marks.json"))
    assert reopened(copy) == [0.1]
    mark(copy, 0.2)
    assert (reopened(audio), reopened(copy)) == ([0.1], [0.2])


def test_changed_audio_warns_and_the_old_file_is_kept(audio):
    path = mark(audio, 0.1, 1.9).path
    before = path.read_bytes()
    with opened(record(audio, duration_s=1)) as store:
        assert "audio has changed" in store.notices[0]
        assert "1 of them lay past its new end" in store.notices[0]
        assert peaks(store.annotation) == [0.1]
        put(store, 0.2), put(store, 0.3)
    assert names(audio.parent) == [path.name, f"{path.name}.old-audio", "a.wav"]
    assert path.with_name(f"{path.name}.old-audio").read_bytes() == before


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("others", [["a.flac"], ["../x/a.wav", "../y/a.wav"]])
def test_recordings_with_one_stem_never_share_marks(audio, tmp_path, shared, others):
    folder = tmp_path / "marks" if shared else None
    paths = [audio, *(record((audio.parent / name).resolve(), 0.4) for name in others)]
    stores = [open_store(read_recording(path), "ana", folder) for path in paths]
    for index, store in enumerate(stores):
        assert (store.notices, put(store, index).problem) == ((), "")
        store.close()
    assert [reopened(path, marks_folder=folder) for path in paths] == [[index] for index in range(len(paths))]
    assert scan_annotations(paths, folder) == {p: {"ana": store.path} for p, store in zip(paths, stores, strict=True)}


def test_a_marks_folder_takes_over_from_the_file_beside(audio, tmp_path):
    beside, folder = mark(audio, 0.1).path, tmp_path / "marks"
    assert reopened(audio, marks_folder=folder) == [0.1]
    assert mark(audio, 0.2, marks_folder=folder).path == folder / "a.ana.marks.json"
    mark(audio, 0.3, marks_folder=folder)
    with opened(audio, folder) as store:
        assert (peaks(store.annotation), store.notices) == ([0.3], ())
    assert peaks(read_annotation(beside)) == [0.1]


@pytest.mark.parametrize("shared", [False, True])
def test_marks_are_found_after_their_study_has_moved(audio, tmp_path, shared):
    folder = tmp_path / "marks" if shared else None
    mark(audio, 0.1, marks_folder=folder)
    moved = audio.parent.rename(tmp_path / "elsewhere") / "a.wav"
    assert reopened(moved, marks_folder=folder) == [0.1]
    assert mark(moved, 0.2, marks_folder=folder).path.name == "a.ana.marks.json"


def test_a_record_has_the_same_marks_by_its_header_and_its_wav(audio):
    audio.with_suffix(".hea").write_text("a 1 4000\na.wav 16+44\n")
    mark(audio.with_suffix(".hea"), 0.1)
    assert reopened(audio) == [0.1]
    assert mark(audio, 0.2).path.name == "a.ana.marks.json"
    assert reopened(audio.with_suffix(".hea")) == [0.2]


def test_converted_audio_is_told_where_the_old_marks_are(audio):
    mark(audio, 0.1)
    audio.unlink()
    with opened(record(audio.with_suffix(".flac"))) as store:
        assert "a.ana.marks.json holds marks for a.wav" in store.notices[0]
        assert put(store, 0.2).path.name == "a.flac.ana.marks.json"


def test_a_marks_folder_that_cannot_be_reached_is_reported_and_not_made(audio, tmp_path):
    with opened(audio, tmp_path / "share" / "marks") as store:
        assert "cannot be reached" in store.notices[0]
        assert "cannot be reached" in put(store, 0.1).problem
    assert not (tmp_path / "share").exists()

"""Stored work is neither altered nor passed over without a word."""

import errno
import os
import shutil
from dataclasses import replace

import edfio
import numpy as np
import pytest
import soundfile

from phonomark import read_marks
from phonomark._cli import main
from phonomark._formats.audio import read_recording
from phonomark._formats.disk import atomic
from phonomark._formats.marks_file import (
    encode_annotation,
    marks_path,
    read_annotation,
    scan_annotations,
    stored_channel,
)
from phonomark._formats.signals import SignalAnswer, remember_answer
from phonomark._formats.store import open_store
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark._services.study.open_work import WorkInMemory
from phonomark._services.study.reader import read_study
from tests.formats.samples import ecg_beats, thumps
from tests.formats.stores import mark, names, opened, peaks, put, record

S1 = [Mark("S1", 0.3)]


def begin(memory, path, channel=None):
    recording = read_recording(path, channel)
    return memory.open(recording, open_store(recording, "ana"))


def write_edf(path, patient="X"):
    signals = [edfio.EdfSignal(thumps(2000), 2000, label="PCG"), edfio.EdfSignal(ecg_beats(500), 500, label="ECG")]
    edfio.Edf(signals, patient=edfio.Patient(name=patient)).write(path)
    return path


def tag(path):
    data = path.read_bytes() + b"LIST\x10\0\0\0INFOINAM\4\0\0\0Bob\0"
    path.write_bytes(data[:4] + (len(data) - 8).to_bytes(4, "little") + data[8:])


def test_looking_at_an_edfs_ecg_leaves_the_marks_audio_and_undo_alone(tmp_path):
    path, memory = write_edf(tmp_path / "a.edf"), WorkInMemory()
    for channel, edit in [
        (1, lambda editor: editor.describe("First.", "")),
        (0, lambda editor: editor.add("Place", S1)),
        (1, lambda editor: editor.describe("Second.", "")),
    ]:
        edit((work := begin(memory, path, channel)).editor)
        work.save()
        work.close()
    audio = read_annotation(marks_path(path, "ana")).audio
    assert (audio.rate_hz, audio.frames, audio.channel, work.editor.undo_name) == (2000, 4000, 0, "Place")
    work.editor.move_to_channel()
    assert (work.editor.annotation.audio.rate_hz, work.editor.annotation.marks) == (500, tuple(S1))


def test_marks_that_1_1_0_gave_the_ecgs_rate_are_read_with_the_sounds(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    spoilt = Annotation(replace(read_recording(path, 1).identity, channel=0, samples_sha256=""), "ana", tuple(S1))
    marks_path(path, "ana").write_bytes(encode_annotation(spoilt))
    work = read_study(path).recording(path).readings["ana"].work
    assert (work.audio.rate_hz, work.audio.frames, work.marks) == (2000, 4000, tuple(S1))


def test_every_reader_follows_a_corrected_rate_and_says_so(tmp_path, capsys):
    np.savetxt(path := tmp_path / "a.txt", thumps(2000))
    remember_answer(path, SignalAnswer(2000))
    file = mark(path, 0.3).path
    remember_answer(path, SignalAnswer(1000))
    with pytest.warns(UserWarning, match="at 2000 Hz, and it is now read at 1000 Hz"):
        assert read_marks(file, read_recording(path))[0].peak_s == 0.6
    assert main(["convert", str(file), "--audio", str(path), "--to", "audacity", "--out", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out").read_text().startswith("0.600000")
    assert "their times have changed" in capsys.readouterr().err
    with opened(path) as store:
        assert (peaks(store.annotation), "their times have changed" in store.notices[0]) == ([0.6], True)


def test_marks_on_a_file_that_was_once_misread_open_with_a_notice(tmp_path):
    (path := tmp_path / "a.csv").write_text("".join(f"{2.5 + 3 * x:.3f}\n".replace(".", ",") for x in thumps(2000)))
    remember_answer(path, SignalAnswer(2000))
    then = replace(read_recording(path).identity, channel=1, frames=3600, samples_sha256="")
    marks_path(path, "ana").write_bytes(encode_annotation(Annotation(then, "ana", tuple(S1))))
    assert stored_channel(path, "ana") == 0
    with opened(path) as store:
        assert (peaks(store.annotation), "was read as 1.8 s" in store.notices[0]) == ([0.3], True)
    assert "was read as 1.8 s" in read_study(tmp_path).recording(path).problems[0].cause


@pytest.mark.parametrize("is_old", [False, True])
def test_a_tag_does_not_make_other_audio(tmp_path, is_old):
    work = read_annotation(file := mark(path := record(tmp_path / "a.wav"), 0.3).path)
    if is_old:
        file.write_bytes(encode_annotation(replace(work, audio=replace(work.audio, samples_sha256=""))))
    tag(path)
    assert read_marks(file, read_recording(path)) == tuple(S1)
    assert read_study(tmp_path).recording(path).problems == []
    with opened(path) as store:
        assert (peaks(store.annotation), store.notices) == ([0.3], ())
        put(store, 0.8)
    assert names(tmp_path) == ["a.ana.marks.json", "a.wav"]


def test_an_edf_keeps_its_marks_when_the_patients_name_is_taken_out(tmp_path):
    mark(path := write_edf(tmp_path / "a.edf", "Bob"), 0.3)
    write_edf(path)
    assert stored_channel(path, "ana") == 0
    work = begin(WorkInMemory(), path, 1)
    work.close()
    assert (work.store.notices, work.editor.annotation.audio.rate_hz) == ((), 2000)


@pytest.mark.parametrize("name", ["r1.wav", "a.flac"])
def test_a_recording_is_known_by_its_samples_under_another_name(tmp_path, name):
    tag(path := record(tmp_path / "a.wav"))
    file, other = mark(path, 0.3).path, record(tmp_path / "b.wav", 0.4)
    soundfile.write(new := tmp_path / name, *soundfile.read(path, dtype="int16"))
    path.unlink()
    assert scan_annotations([new, other]) == {new: {"ana": file}, other: {}}
    with opened(new) as store:
        assert peaks(store.annotation) == [0.3]


def test_recordings_that_swap_names_keep_their_marks_whatever_the_files_times_say(tmp_path):
    a, b = record(tmp_path / "a.wav", 0.3), record(tmp_path / "b.wav", 0.4)
    files = [mark(a, 0.3).path, mark(b, 0.4).path]
    for old, new in ((a, tmp_path / "x"), (b, a), (tmp_path / "x", b)):
        old.rename(new)
    for file in files:  # As on Windows, the audio's ctime is older than the marks.
        os.utime(file, (4e9, 4e9))
    assert scan_annotations([a, b]) == {a: {"ana": files[1]}, b: {"ana": files[0]}}


COPIES = [
    "a.ana.marks (Ana's conflicted copy 2026-01-05).json",
    "a.ana.marks-LAPTOP-7.json",
    "a.ana.marks.sync-conflict-20260105-101010-ABCDEFG.json",
    "a.ana.marks 2.json",
    "a.ana.marks (1).json",
    "a.ana.marks(1).json",
    "a.ana (1).marks.json",
    "Copy of a.ana.marks.json",
]


@pytest.mark.parametrize("name", COPIES)
def test_a_conflict_copy_is_offered_and_reported_until_the_rater_has_chosen(tmp_path, name):
    work = read_annotation(file := mark(path := record(tmp_path / "a.wav"), 0.3).path)
    (tmp_path / name).write_bytes(encode_annotation(finished := replace(work, state="finished")))
    with opened(path) as store:
        assert (store.annotation, store.recovered) == (work, finished)
        assert f"finished and with 1 marks, is kept in {tmp_path / name}" in store.notices[0]
        store.save(replace(work, active_s=5.0))
    study = read_study(tmp_path)
    assert (study.files[path], [each.path.name for each in study.strays]) == ({"ana": file}, [name])
    with opened(path) as store:
        store.save(store.recovered)
    assert (read_study(tmp_path).strays, (tmp_path / name).exists()) == ([], True)


def test_a_copy_that_is_the_only_version_is_the_work(tmp_path):
    mark(path := record(tmp_path / "a.wav"), 0.3).path.rename(tmp_path / COPIES[4])
    assert peaks(read_study(tmp_path).recording(path).readings["ana"].work) == [0.3]
    mark(path, 0.8)
    assert names(tmp_path) == ["a.ana.marks.json", "a.wav"]


@pytest.mark.parametrize("command", ["check", "status"])
def test_marks_that_belong_to_no_recording_are_reported(tmp_path, capsys, command):
    file = mark(record(tmp_path / "a.wav"), 0.3).path
    shutil.copy(file, tmp_path / COPIES[0])
    assert main([command, str(tmp_path)]) == 0
    (tmp_path / "mail").mkdir()
    shutil.copy(file, tmp_path / "mail")
    mark(gone := record(tmp_path / "b.wav", 0.4), 0.4)
    gone.unlink()
    assert main([command, str(tmp_path)]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert ["belong to no recording" in line for line in lines] == [True, True]


@pytest.mark.parametrize("where", ["everywhere", "the study"])
def test_work_that_was_left_is_saved_when_the_disk_has_room_again(tmp_path, monkeypatch, where):
    path, memory, write = record(tmp_path / "study" / "a.wav"), WorkInMemory(), atomic._write_and_rename

    def write_to_full_disk(target, data):
        if where == "everywhere" or target.parent == path.parent:
            raise OSError(errno.ENOSPC, "")
        write(target, data)

    work = begin(memory, path)
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "_write_and_rename", write_to_full_disk)
        work.editor.add("Place", S1)
        work.save()
        work.close()
        memory.release(work)
        assert (memory.has_unplaced, bool(memory.unsafe_at_exit())) == (True, where == "everywhere")
    assert (memory.unsafe_at_exit(), memory.has_unplaced, work.problem) == ({}, False, "")
    with opened(path) as store:
        assert (peaks(store.annotation), store.notices) == ([0.3], ())

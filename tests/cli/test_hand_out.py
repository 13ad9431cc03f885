"""Recordings go out under neutral names, and the raters' work comes back to them."""

import json
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pytest
import soundfile

from phonomark._cli import main
from phonomark._formats.audio import find_recordings, read_recording
from phonomark._formats.marks_file import annotations_of, marks_path, read_annotation
from phonomark._formats.study.plan_file import read_plan
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark, Origin
from phonomark._services.study.hand_out import unpack_hand_out
from tests.formats.samples import assert_alike, ecg_beats, thumps
from tests.formats.stores import opened
from tests.studies import rate

SECRETS = ("Kowalski", "stenosis", "Abnormal", "Ferreira", "Nakamura", "Okafor", "ben")
ONE, TWO = [Mark("S1", 0.3)], [Mark("S1", 0.3), Mark("S2", 0.6)]


def run(*words):
    return main(list(map(str, words)))


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def study(tmp_path):
    """A study whose names, tags, comments and index all give its synthetic patients away."""
    (folder := tmp_path / "study" / "stenosis").mkdir(parents=True)
    for name, first_s in (("Kowalski_MV.wav", 0.1), ("Kowalski_AV.flac", 0.2), ("Ferreira.wav", 0.3)):
        with soundfile.SoundFile(folder / name, "w", 2000, 1) as file:
            file.title, file.comment = "Kowalski", "stenosis"
            file.write(thumps(2000, first_s=first_s))
    (folder / "Ferreira.dat").write_bytes((1000 * ecg_beats(2000)).astype("<i2").tobytes())
    signals = "Ferreira.wav 16+44 1 16 0 0 0 0 PCG\nFerreira.dat 16 1000 16 0 0 0 0 ECG Ferreira\n"
    (folder / "Ferreira.hea").write_text(f"Ferreira 2 2000 4000\n{signals}# Abnormal\n")
    signals = [
        edfio.EdfSignal(ecg_beats(500), 500, label="ECG"),
        edfio.EdfSignal(thumps(2000, first_s=0.4), 2000, label="PCG"),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Nakamura")).write(folder / "Nakamura.edf")
    rows = "Kowalski_MV.wav,Okafor,MV,stenosis\nKowalski_AV.flac,Okafor,AV,stenosis\n"
    (folder.parent / "index.csv").write_text(f"recording,person,site,diagnosis\n{rows}")
    assert run("plan", folder.parent, "--rater", "ana", "--rater", "ben", "--double", 1) == 0
    return folder.parent


@pytest.fixture
def handed(study, tmp_path):
    assert run("hand-out", study, "--rater", "ANA", "--out", tmp_path / "out") == 0
    return tmp_path / "out"


def stored(study, name="Kowalski_MV.wav", rater="ana"):
    return read_annotation(annotations_of(study / "stenosis" / name)[rater])


def copy_of(study, handed, name="Kowalski_MV.wav"):
    sound = read_recording(study / "stenosis" / name).samples
    return next(path for path in find_recordings(handed) if np.abs(read_recording(path).samples - sound).max() < 1e-4)


def test_no_name_tag_or_diagnosis_is_in_any_byte_of_a_hand_out(study, tmp_path):
    imported = [Mark("S1", 0.3, origin=Origin("imported", "Kowalski.txt"))]
    rate(study / "stenosis" / "Kowalski_MV.wav", "ana", imported, notes="Mrs Kowalski", site="near the stenosis")
    for out in ("out", "out.zip"):
        assert run("hand-out", study, "--rater", "ana", "--out", tmp_path / out) == 0
    files = {path.name: data for path, data in snapshot(tmp_path / "out").items()}
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == files
    everything = b"".join([*files.values(), *map(str.encode, files)]).lower()
    for secret in SECRETS:
        assert all(secret.lower().encode(encoding) not in everything for encoding in ("utf-8", "utf-16-le"))
    assert [sum(name.endswith(ending) for name in files) for ending in (".wav", ".hea", ".marks.json")] == [4, 2, 1]


def test_a_hand_out_has_the_sound_its_ecg_and_the_raters_part_of_the_plan(study, handed):
    for name in ("Ferreira.wav", "Nakamura.edf"):
        assert_alike(read_recording(copy_of(study, handed, name)).ecg.samples, ecg_beats(2000), 0.99)
    plan = read_plan(handed)
    assert (plan.raters, {each.recording for each in plan.assignments}) == (
        ("ana",),
        {path.name for path in find_recordings(handed)},
    )
    rows = [line.split(",")[1:] for line in (handed / "index.csv").read_text().splitlines()[1:]]
    assert len({person for person, site in rows if site in ("Mitral", "Aortic")}) == 1
    assert len({person for person, _ in rows}) == 3


@pytest.mark.parametrize("form", ["folder", "sent", "zipped", "files"])
def test_work_comes_back_to_its_recordings_once(study, handed, tmp_path, capsys, form):
    names = ("Kowalski_MV.wav", "Kowalski_AV.flac", "Nakamura.edf")
    files = [rate(copy_of(study, handed, name), "ana", ONE, notes=f"Note {at}.") for at, name in enumerate(names)]
    sent = tmp_path / "sent.zip"
    assert run("send-back", handed, "--out", sent) == 0
    assert sent.stat().st_size < 3000
    zipped = shutil.make_archive(tmp_path / "all", "zip", tmp_path, "out")
    paths = {"folder": [handed], "sent": [sent], "zipped": [zipped], "files": files}[form]
    assert run("take-back", study, *paths) == 0
    assert "stenosis/Nakamura.edf, ana: finished, 1 mark" in capsys.readouterr().out
    for at, name in enumerate(names):
        with opened(study / "stenosis" / name) as store:
            assert (store.annotation.marks, store.annotation.notes, store.notices) == (tuple(ONE), f"Note {at}.", ())
    assert stored(study, "Nakamura.edf").audio.channel == 1
    before = snapshot(study)
    assert run("take-back", study, *paths) == 0
    assert (snapshot(study), "0 new, 0 changed, 3 already here" in capsys.readouterr().out) == (before, True)


@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("order", [(0, 1, 0), (1, 0)])
def test_older_work_never_replaces_newer(study, handed, tmp_path, capsys, order, is_dated):
    versions = []
    for marks, state in ((ONE, "begun"), (TWO, "finished")):
        content = json.loads((file := rate(copy_of(study, handed), "ana", marks, state)).read_bytes())
        versions.append(json.dumps({name: each for name, each in content.items() if is_dated or name != "edited_at"}))
    for at in order:
        (tmp_path / file.name).write_text(versions[at])
        assert run("take-back", study, tmp_path / file.name) == 0
    assert (stored(study).marks, "not taken" in capsys.readouterr().out.splitlines()[-2]) == (tuple(TWO), True)
    assert not list(study.rglob("*.replaced"))


def test_a_version_that_was_made_in_the_study_is_kept(study, handed):
    own = rate(study / "stenosis" / "Kowalski_MV.wav", "ana", ONE).read_bytes()
    rate(copy_of(study, handed), "ana", TWO)
    assert run("take-back", study, handed) == 0
    assert (stored(study).marks, [each.read_bytes() for each in study.rglob("*.replaced")]) == (tuple(TWO), [own])


def test_a_second_reading_is_another_copy_and_is_filed_apart(study, tmp_path):
    assert run("plan", study, "--reread", 1) == 0
    rater = next(each.rater for each in read_plan(study).assignments if each.again and "_MV" in each.recording)
    out = tmp_path / "out"
    assert run("hand-out", study, "--rater", rater, "--out", out) == 0
    sound = copy_of(study, out).read_bytes()
    twins = [
        out / each.recording for each in read_plan(out).assignments if (out / each.recording).read_bytes() == sound
    ]
    for path, marks in zip(twins, (ONE, TWO), strict=True):
        rate(path, rater, marks)
    assert run("take-back", study, out) == 0
    assert [list(stored(study, rater=name).marks) for name in (rater, f"{rater} (again)")] == [ONE, TWO]


def test_handing_out_again_keeps_the_names_and_the_work(study, handed, tmp_path):
    rate(study / "stenosis" / "Ferreira.wav", "ana", ONE, "begun", notes="Ferreira's.")
    rate(path := copy_of(study, handed), "ana", TWO)
    soundfile.write(study / "new.wav", thumps(2000, first_s=0.45), 2000)
    assert (run("plan", study), run("hand-out", study, "--rater", "ana", "--out", handed)) == (0, 0)
    assert (len(find_recordings(handed)), read_annotation(marks_path(path, "ana")).marks) == (5, tuple(TWO))
    with opened(copy_of(study, handed, "Ferreira.wav")) as store:
        assert (store.annotation.marks, store.annotation.notes) == (tuple(ONE), "")
        store.save(replace(store.annotation, notes="Soft."))
    assert run("take-back", study, handed) == 0
    assert stored(study, "Ferreira.wav").notes == "Ferreira's.\nSoft."


def test_what_fits_nothing_is_listed_and_the_rest_is_taken(study, handed, capsys):
    rate(path := copy_of(study, handed), "ana", ONE)
    rate(path, "carl", ONE)
    soundfile.write(handed / "mine.wav", thumps(2000, first_s=0.45), 2000)
    rate(handed / "mine.wav", "ana", ONE)
    marks_path(copy_of(study, handed, "Ferreira.wav"), "ana").write_text("{")
    assert run("take-back", study, handed) == 1
    said = capsys.readouterr()
    assert all(cause in said.err for cause in ("handed to ana", "fit nothing", "damaged"))
    assert ("1 new" in said.out, "Not taken: 3" in said.out, len(list(study.rglob("*.marks.json")))) == (True, True, 1)


def test_marks_on_a_plain_copy_or_for_a_renamed_recording_find_it_by_its_audio(study, handed, tmp_path):
    rate(copy_of(study, handed), "ana", ONE)
    renamed = (study / "stenosis" / "Kowalski_MV.wav").rename(study / "stenosis" / "k.wav")
    assert run("take-back", study, handed, rate(Path(shutil.copy(renamed, tmp_path / "x.wav")), "dora", TWO)) == 0
    assert [list(stored(study, "k.wav", rater).marks) for rater in ("ana", "dora")] == [ONE, TWO]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("cut", "damaged"),
        ("flipped", "damaged"),
        ("swollen", "too large"),
        ("../a.ana.marks.json", "leads outside"),
        ("/tmp/a.ana.marks.json", "leads outside"),
        ("x\\..\\..\\a.wav", "leads outside"),
        ("C:a.wav", "leads outside"),
    ],
)
def test_a_bad_zip_is_refused_with_nothing_changed(study, handed, tmp_path, capsys, fault, cause):
    file, bad = rate(copy_of(study, handed), "ana", ONE), tmp_path / "bad.zip"
    with zipfile.ZipFile(bad, "w") as archive:
        for path in (file, handed / "phonomark-plan.json"):
            archive.write(path, path.name)
        archive.writestr(fault, bytes(2**26 + 1) if fault == "swollen" else b"payload", 8 * (fault == "swollen"), 1)
    data = bad.read_bytes()
    bad.write_bytes({"cut": data[:-30], "flipped": data.replace(b"payload", b"paYload")}.get(fault, data))
    before = snapshot(study)
    assert run("take-back", study, file, bad) == 1
    assert (snapshot(study), cause in capsys.readouterr().err) == (before, True)
    with pytest.raises(FileError, match=cause):
        unpack_hand_out(bad)


def test_a_zip_that_is_opened_again_has_the_work_done_since(handed, tmp_path):
    zipped = Path(shutil.make_archive(tmp_path / "mail", "zip", tmp_path, "out"))
    file = rate(find_recordings(folder := unpack_hand_out(zipped))[0], "ana", ONE)
    assert (unpack_hand_out(zipped.rename(tmp_path / "mail (1).zip")), file.exists()) == (folder, True)


@pytest.mark.parametrize(
    ("rater", "out", "cause"),
    [("carl", "new", "not in the plan"), ("ben", "out", "other files"), ("ana", "study/out", "inside the study")],
)
def test_a_hand_out_that_would_go_wrong_is_refused(study, handed, tmp_path, capsys, rater, out, cause):
    before = snapshot(study) | snapshot(handed)
    assert run("hand-out", study, "--rater", rater, "--out", tmp_path / out) == 1
    assert (snapshot(study) | snapshot(handed), cause in capsys.readouterr().err) == (before, True)


def test_a_bad_recording_costs_only_itself(study, tmp_path, capsys):
    (study / "stenosis" / "Kowalski_AV.flac").write_bytes(b"not sound")
    assert run("hand-out", study, "--rater", "ana", "--out", tmp_path / "out") == 1
    assert (len(find_recordings(tmp_path / "out")), "Kowalski_AV.flac" in capsys.readouterr().err) == (3, True)

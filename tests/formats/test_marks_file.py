import json
import shutil
import wave
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from phonomark._formats.audio import audio_identity, read_recording
from phonomark._formats.marks_file import (
    WorkProgress,
    check_rater_name,
    encode_annotation,
    marks_path,
    read_annotation,
    read_summary,
)
from phonomark._formats.store import open_store
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import Annotation, ConsensusBasis, SeparationRecord, Vote
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import FINDINGS
from phonomark_algorithms._methods.lihsd.types import ImfSelection
from tests.formats.samples import AUDIO

# This file is a promise to users: never edit it, and never weaken the test that opens it.
VERSION_1 = Path(__file__).with_name("synthetic.ana.marks.json")
SETTINGS = {"trials": 100, "noise": 0.2, "seed": 0, "engine": "fast"}
EXPECTED = Annotation(
    audio=AudioIdentity("1d81ddca6e79cc6b117463d744e01a703a444f392fb73ad697d6748cbcdb4504", 4000, 8000),
    rater="ana",
    marks=(
        Mark("S4", 0.15, unsure=True),
        Mark("S1", 0.25, 0.2, 0.32, origin=Origin("accepted", "neural")),
        Mark("murmur", 0.4, 0.3, 0.5, origin=Origin("adjusted", "lihsd")),
        Mark("S2", 0.55, 0.52, 0.6, origin=Origin("placed", raters=("ana", "bob"))),
        Mark("S3", 0.7, 0.68, origin=Origin("imported", "labels.txt")),
        Mark("unusable", 1.75, 1.5, 2.0),
    ),
    rejected_s=(1.2,),
    state="finished",
    notes="A synthetic recording of clicks.\nNo patient, no real rater. 心音",
    site="apex",
    blind=True,
    separation=SeparationRecord(ImfSelection((3, 5), (1, 2), 0.3, 0.2), "robust", SETTINGS),
)
# A promise too.
VERSION_2 = Path(__file__).with_name("version-2.ana.marks.json")
EXPECTED_2 = Annotation(
    audio=EXPECTED.audio,
    rater="ana",
    marks=(
        Mark("S1", 0.25, ectopic=True),
        Mark("murmur", 0.4, 0.3, 0.5, origin=Origin("repeated", "neural")),
        Mark("click", 0.42),
        Mark("A2", 0.54),
        Mark("S2", 0.55),
        Mark("P2", 0.58),
        Mark("snap", 0.65),
        Mark("rub", 1.1, 1.0, 1.2),
        Mark("S1", 1.25, 1.2, 1.3, origin=Origin("repeated", peak_by_hand=True)),
        Mark("sibilância", 1.75, 1.5, 2.0),
    ),
    state="finished",
    notes="Made up, for the same synthetic recording.",
    findings={"murmur": "present", "systolic_grade": "II/VI"},
)
VERSION_3 = Path(__file__).with_name("version-3.ana.marks.json")
EXAMPLE = Mark("S1", 1.25, origin=Origin("example"))


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "file").write_bytes(data)
        return read_annotation(tmp_path / "file")

    return read


@pytest.fixture
def synthetic(tmp_path):
    clicks = np.zeros(8000, "<i2")
    clicks[[1000, 2200]] = 10_000
    with wave.open(str(tmp_path / "synthetic.wav"), "wb") as file:
        file.setparams((1, 2, 4000, 8000, "NONE", ""))
        file.writeframes(clicks.tobytes())
    return tmp_path / "synthetic.wav"


def test_the_version_1_sample_opens_with_its_recording(tmp_path, synthetic):
    shutil.copy(VERSION_1, tmp_path)
    with closing(open_store(read_recording(synthetic), "ana")) as store:
        assert (store.annotation, store.notices) == (EXPECTED, ())
    assert (tmp_path / VERSION_1.name).read_bytes() == VERSION_1.read_bytes()
    assert read_summary(VERSION_1) == WorkProgress("finished", 6, "apex", blind=True)


def test_the_version_2_sample_opens_and_is_written_the_same_again():
    assert read_annotation(VERSION_2) == EXPECTED_2
    assert read_summary(VERSION_2).mark_count == len(EXPECTED_2.marks)
    assert encode_annotation(EXPECTED_2).decode() == VERSION_2.read_text("utf-8")


@pytest.mark.parametrize(
    "change",
    [
        *({"marks": (mark,)} for mark in EXPECTED_2.marks if mark != Mark("S2", 0.55)),
        {"findings": {"recording_quality": "poor"}},
        {"separation": replace(EXPECTED.separation, settings={"decomposition": "iceemdan"})},
    ],
)
def test_each_new_thing_needs_version_2(read, change):
    data = encode_annotation(annotation := replace(EXPECTED, **change))
    assert (json.loads(data)["version"], read(data)) == (2, annotation)


@pytest.mark.parametrize(("old", "new"), [("II/VI", "loud"), ("systolic_grade", "colour"), ('"start_s": 1.0, ', "")])
def test_damage_in_version_2_is_named(read, old, new):
    with pytest.raises(FileError, match="damaged"):
        read(VERSION_2.read_bytes().replace(old.encode(), new.encode()))


def test_the_version_3_sample_opens_and_is_written_the_same_again(synthetic):
    work = read_annotation(VERSION_3)
    assert (work.marks[1], work.findings) == (EXAMPLE, {"rhythm": "regular", "own:Thrill?": "no"})
    assert (work.saw_proposals, work.adjudicators, work.active_s) == (False, ("bob",), 41.5)
    hashes = {each.samples_sha256 for each in (audio_identity(synthetic), read_recording(synthetic).identity)}
    assert hashes == {work.audio.samples_sha256}
    edited_at = datetime(2026, 1, 5, 9, 30, tzinfo=UTC)
    assert encode_annotation(work, edited_at=edited_at).decode() == VERSION_3.read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "version"),
    [
        ({"marks": (EXAMPLE,)}, 3),
        ({"findings": {"rhythm": "regular"}}, 3),
        ({"basis": ConsensusBasis({}, left_out=("bob",))}, 3),
        ({"basis": ConsensusBasis({"bob": Vote((EXAMPLE,))})}, 3),
        ({"basis": ConsensusBasis({"bob": Vote(findings={"own:Thrill?": "no"})})}, 3),
        ({"basis": ConsensusBasis({"bob": Vote(findings={"murmur": "absent"})})}, 1),
        ({"saw_proposals": False, "adjudicators": ("bob",), "active_s": 3.0}, 1),
    ],
)
def test_version_3_is_written_only_for_work_that_needs_it(read, change, version):
    data = encode_annotation(annotation := replace(EXPECTED, **change))
    assert (json.loads(data)["version"], read(data)) == (version, annotation)


def test_findings_saved_as_version_2_have_only_the_answers_that_1_1_0_knows():
    written = [(name, answer) for name, field in FINDINGS.items() for answer in field.choices]
    files = [encode_annotation(replace(EXPECTED, findings={name: answer})) for name, answer in written]
    assert sum(json.loads(data)["version"] == 2 for data in files) == 45


@pytest.mark.parametrize(("sample", "expected"), [(VERSION_1, EXPECTED), (VERSION_2, EXPECTED_2)])
def test_older_work_is_saved_again_whole_and_in_its_own_version(synthetic, sample, expected):
    path = shutil.copy(sample, marks_path(synthetic, "ana"))
    with closing(open_store(read_recording(synthetic), "ana")) as store:
        store.save(store.annotation)
    assert read_annotation(path) == expected
    assert json.loads(path.read_bytes())["version"] == json.loads(sample.read_bytes())["version"]


def test_the_time_of_an_edit_never_runs_back_and_looking_does_not_move_it(synthetic):
    path = marks_path(synthetic, "ana")
    path.write_bytes(VERSION_3.read_bytes().replace(b"2026-01-05", b"2999-01-05"))
    with closing(open_store(read_recording(synthetic), "ana")) as store:
        store.save(replace(store.annotation, active_s=60.0))
        assert json.loads(path.read_bytes())["edited_at"] == "2999-01-05T09:30:00+00:00"
        store.save(replace(store.annotation, notes="More."))
        assert json.loads(path.read_bytes())["edited_at"] == "2999-01-05T09:30:00.000001+00:00"


def test_what_is_written_is_laid_out_like_the_sample():
    supersedes = json.loads(VERSION_1.read_bytes())["supersedes"]
    data = encode_annotation(
        read_annotation(VERSION_1), audio_path="synthetic.wav", size_bytes=16044, supersedes=supersedes
    )
    assert data.decode() == VERSION_1.read_text("utf-8")


@settings(max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(text=st.text(), time_s=st.floats(0, 7200), value=st.booleans() | st.integers(0, 2**63) | st.floats(0, 1))
def test_round_trip(read, text, time_s, value):
    separation = SeparationRecord(ImfSelection((1, 1), None, 0.0, 1.5), "paper", {text: value})
    marks = (Mark("S1", time_s, origin=Origin("imported", text, (text,))),)
    annotation = Annotation(AUDIO, text, marks, (time_s,), "begun", text, text, sighted=True, separation=separation)
    again = read(encode_annotation(annotation))
    assert (again, type(again.separation.settings[text])) == (annotation, type(value))


def test_numpy_numbers_are_stored_as_plain_ones(read):
    marks = (Mark("S1", np.float32(0.5), unsure=np.True_),)
    annotation = Annotation(replace(AUDIO, frames=np.int64(40_000)), "ana", marks)
    assert read(encode_annotation(annotation)) == annotation


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor(read, encoding):
    assert read(VERSION_1.read_text("utf-8").replace("\n", "\r\n").encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"S4"', '"S5"', "version 1 has no label .S5."),
        ('"peak_s": 0.15', '"peak_s": NaN', r"marks\[0\].peak_s"),
        ('"end_s": 0.32', '"end_s": 0.1', "ends before it starts"),
        ('"start_s": 1.5, ', "", "lacks its start or its end"),
        ('"marks"', '"Marks"', "missing required field `marks`"),
        ('"version": 1', '"version": "1"', "no valid version"),
        ('"site": "apex",', '"site": "apex"', "line 8: the JSON is damaged"),
    ],
)
def test_damage_is_named(read, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read(VERSION_1.read_bytes().replace(old.encode(), new.encode()))


def test_notes_in_an_old_code_page_are_not_garbled(read):
    with pytest.raises(FileError, match=r"line 8: .*save it again as UTF-8"):
        read(VERSION_1.read_text("utf-8").encode("gbk"))


def test_half_a_character_is_replaced_and_nothing_else(read):
    data = VERSION_1.read_bytes().replace(b"apex", rb"\ud800 \\ud800 \ud83d\ude00")
    assert read(data).site == "\ufffd \\ud800 \U0001f600"


def test_rater_names():
    assert check_rater_name("  Dr.  Mu\u0308ller ") == "Dr. Müller"
    assert marks_path(Path("study", "a.1.wav"), "ana") == Path("study", "a.1.ana.marks.json")
    for name in ("", " ", "..", "../x", "a\\b", "a:b", "a\0", "x" * 81):
        with pytest.raises(PhonomarkError, match="name"):
            check_rater_name(name)

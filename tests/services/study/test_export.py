import csv
import hashlib
import json
import shutil
import zipfile
from dataclasses import replace

import pytest
import soundfile

from phonomark._formats.audio import audio_identity, read_recording
from phonomark._formats.disk.staging import files_below
from phonomark._formats.labels import FORMATS, read_labels
from phonomark._formats.marks_file import read_annotation
from phonomark._formats.study.study_labels import write_study_labels
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.raters.consensus import Consensus, vote_of
from phonomark._services.study.export import export_study
from phonomark._services.study.reader import read_study
from phonomark._services.system.version import version
from phonomark_algorithms import _ecg
from phonomark_algorithms._core.control import CancelledError, Control
from tests.studies import BEATS, rate, record


@pytest.fixture
def study(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_manifest_ties_each_file_to_its_audio_and_rater(study, out):
    path = record(study / "ward" / "a.wav")
    record(study / "b.wav", 1)
    marks = [replace(BEATS[0], origin=Origin("accepted", "hha")), *BEATS[1:]]
    rate(path, "Anna", marks, blind=True, notes="=1+1", site="@apex")
    rate(path, "Ben", BEATS[:2], "begun", blind=True, sighted=True)
    summary = export_study(study, out)
    assert (summary.files, summary.problems) == ((out / "ward/a.Anna.csv", out / "ward/a.Ben.csv"), ())

    unmarked, anna, ben = json.loads((out / "manifest.json").read_text("utf-8"))["entries"]
    assert (unmarked["recording"], unmarked["state"], unmarked["file"]) == ("b.wav", "new", None)
    assert anna["audio_sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert anna["file_sha256"] == hashlib.sha256((out / anna["file"]).read_bytes()).hexdigest()
    assert (anna["notes"], anna["from_hha"], anna["heart_rate_bpm"]) == ("=1+1", 1, 60)
    assert (anna["blind"], ben["blind"], ben["phonomark_version"]) == ("yes", "partly", version())
    sheet = rows_of(out / "manifest.csv")[1]
    assert (sheet["notes"], sheet["site"]) == ("'=1+1", "'@apex")
    assert [row["rater"] for row in rows_of(out / "all-marks.csv")] == ["Anna"] * 8 + ["Ben"] * 2


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_reads_back_and_adds_nothing_to_the_study(study, format):
    rate(path := record(study / "a.wav"), "Anna")
    (file,) = export_study(study, study / "export", format).files
    assert [(each.name, list(each.files)) for each in read_study(study).each()] == [("a.wav", ["Anna"])]
    marks = read_labels(file, audio_identity(path), path.name).marks
    assert [mark.peak_s for mark in marks] == pytest.approx([mark.peak_s for mark in BEATS])


def test_equal_stems_never_share_a_file(study, out):
    paths = [record(study / "a.wav"), record(study / "x" / "a.wav", 1), study / "a.flac"]
    soundfile.write(paths[2], soundfile.read(paths[0])[0][::-1], 1000)
    for count, path in enumerate(paths, 1):
        rate(path, "Anna", BEATS[:count])
    export_study(study, out)
    counts = {row["recording"]: len(rows_of(out / row["file"])) for row in rows_of(out / "manifest.csv")}
    assert counts == {"a.wav": 1, "x/a.wav": 2, "a.flac": 3}


def test_bad_files_cost_only_themselves_and_are_in_the_manifest(study, out):
    rate(record(study / "a.wav"), "Anna").write_text("{")
    rate(record(study / "b.wav", 1), "Anna")
    record(study / "b.wav", 2)
    (study / "c.wav").write_text("no audio")
    rate(record(study / "d.wav", 3), "Anna")
    rate(study / "d.wav", "Ben")
    summary = export_study(study, out, raters=["anna"])
    assert [file.name for file in summary.files] == ["b.Anna.csv", "d.Anna.csv"]
    problems = [row["problem"] for row in rows_of(out / "manifest.csv")]
    assert [text.partition(":")[0] for text in problems] == ["a.Anna.marks.json", "b.Anna.marks.json", "c.wav", ""]
    assert len(summary.problems) == 3
    assert str(study) not in (out / "manifest.json").read_text("utf-8")


def test_refusing_and_cancelling(study, out):
    rate(record(study / "a.wav"), "Anna")
    with pytest.raises(PhonomarkError, match="cannot write 'pascal'"):
        export_study(study, out, "pascal")
    with pytest.raises(CancelledError):
        export_study(study, out, control=Control(is_cancelled=lambda: True))
    assert not (out / "manifest.csv").exists()


def test_the_columns_of_version_1_keep_their_places(study, out):
    rate(record(study / "a.wav"), "Anna", [replace(BEATS[0], origin=Origin("accepted", "mine"))])
    export_study(study, out)
    assert (
        (out / "all-marks.csv")
        .read_text()
        .startswith("label,start_s,peak_s,end_s,unsure,origin,source,raters,recording,rater\n")
    )
    (row,) = rows_of(out / "manifest.csv")
    assert (list(row).index("from_sse"), list(row).index("problem"), row["from_mine"]) == (15, 29, "1")


def test_every_label_and_finding_reaches_the_tables_and_the_workbook(study, out):
    further = [Mark("A2", 1.39), Mark("P2", 1.43), Mark("=knock", 1.6)]
    marks = sorted([replace(BEATS[0], ectopic=True), *BEATS[1:], *further], key=lambda mark: mark.peak_s)
    rate(record(study / "007.wav"), "Zoë", marks, findings={"murmur": "present", "systolic_grade": "II/VI"})
    write_study_labels(study, [StudyLabel("=knock", meaning="Pericardial")])
    assert export_study(study, out).problems == ()
    (row,) = rows_of(out / "manifest.csv")
    assert [row[name] for name in ("murmur", "systolic_grade", "split_ms", "ectopic_beats")] == [
        "present",
        "II/VI",
        "40.0",
        "1",
    ]
    beats = [(row["ectopic"], row["split_ms"], row["other_labels"]) for row in rows_of(out / "beats.csv")]
    assert [row["ectopic"] for row in rows_of(out / "all-marks.csv")][:2] == ["1", "0"]
    assert beats == [("1", "", ""), ("0", "40.0", "A2|P2|=knock"), ("0", "", ""), ("0", "", "")]
    assert rows_of(out / "study-labels.csv") == [{"name": "'=knock", "kind": "sound", "meaning": "Pericardial"}]
    with zipfile.ZipFile(out / "study.xlsx") as book:
        texts, sheet = (book.read(f"xl/{name}.xml").decode() for name in ("sharedStrings", "worksheets/sheet2"))
    assert all(f"<t>{text}</t>" in texts for text in ("Zoë", "=knock", "II/VI"))
    assert "<v>1.39</v>" in sheet


def test_r_to_s1_on_a_real_ecg(data, study, out):
    study.mkdir()
    for file in (data / "adult-ecg").glob("a0002.*"):
        shutil.copyfile(file, study / file.name)
    r_peaks_s = _ecg.find_r_peaks(read_recording(study / "a0002.wav").ecg).peaks_s[:-1].tolist()
    rate(study / "a0002.wav", "Anna", [Mark("S1", peak_s + 0.07) for peak_s in r_peaks_s])
    export_study(study, out)
    assert len(r_peaks_s) > 20
    assert [float(row["r_to_s1_ms"]) for row in rows_of(out / "beats.csv")] == pytest.approx(
        [70] * len(r_peaks_s), abs=0.01
    )


def test_clips_hold_their_own_stretch_of_sound_and_none_is_left_over(study, out):
    path = record(study / "ward" / "a.wav")
    rate(path, "Anna", [*BEATS, Mark("a/b: c", 3.8)])
    assert "13 WAV files" in export_study(study, out, clips=["beats", "marks"]).notes[0]
    samples = read_recording(path).samples
    for row in rows_of(out / "clips.csv"):
        first, last = (round(1000 * float(row[edge])) for edge in ("start_s", "end_s"))
        assert last - first >= 100
        assert soundfile.read(out / row["file"])[0] == pytest.approx(samples[first:last], abs=1e-4)
    assert row["file"] == "clips/ward/a.Anna/mark-0009-a_b_c.wav"

    (notes := out / "clips/ward/a.Anna/notes.wav").touch()
    rate(path, "Anna", BEATS[:2])
    assert export_study(study, out, clips=["beats"]).notes[-1].endswith("were removed: 12.")
    assert set(notes.parent.iterdir()) == {notes, notes.parent / "beat-0001.wav"}
    assert "from an earlier export" in export_study(study, out).notes[-1]


def test_clips_never_join_the_study_and_none_are_cut_from_changed_audio(study, out):
    rate(record(study / "a.wav"), "Anna")
    with pytest.raises(PhonomarkError, match="outside"):
        export_study(study, study / "export", clips=["beats"])
    record(study / "a.wav", 1)
    summary = export_study(study, out, clips=["beats"])
    assert (rows_of(out / "clips.csv"), len(rows_of(out / "beats.csv")), len(summary.problems)) == ([], 4, 1)


def test_a_consensus_that_lags_behind_its_raters_says_so(study, out):
    path = record(study / "a.wav")
    for rater, marks in (("Anna", BEATS), ("Ben", BEATS), ("consensus", BEATS[:2])):
        rate(path, rater, marks)
    (problem,) = export_study(study, out, raters=["consensus"]).problems
    (row,) = rows_of(out / "manifest.csv")
    assert (row["state"], row["file"], "out of date" in problem.cause) == ("out of date", "a.consensus.csv", True)


def test_a_studys_own_label_keeps_its_name_when_the_export_is_read_back(study, out):
    rate(path := record(study / "a.wav"), "Anna", [Mark("noise", 1.5, 1.0, 2.0)])
    write_study_labels(study, [StudyLabel("noise", "span")])
    (file,) = export_study(study, out).files
    assert [mark.label for mark in read_labels(file, audio_identity(path), path.name).marks] == ["noise"]


def test_the_gold_export_holds_each_final_answer_and_says_why_others_have_none(study, out):
    work = {
        "once": {"Anna": "finished", "Ben": "begun"},
        "twice": {"Anna": "finished", "Ben": "finished"},
        "useless": {"Anna": "unusable"},
        "waiting": {"Anna": "begun"},
        "differ": {"Anna": "finished"},
    }
    for seed, (name, states) in enumerate(work.items()):
        for rater, state in states.items():
            rate(record(study / f"{name}.wav", seed), rater, state=state)
    rate(study / "differ.wav", "Ben", BEATS[:4])
    summary = export_study(study, out, gold=True)
    labels = {file.name: [row["label"] for row in rows_of(file)] for file in summary.files}
    assert labels == {
        "once.gold.csv": ["S1", "S2"] * 4,
        "twice.gold.csv": ["S1", "S2"] * 4,
        "useless.gold.csv": ["unusable"],
    }
    kinds = [row["final_answer"] for row in rows_of(out / "manifest.csv")]
    assert kinds == ["disputed", "single", "merged", "single", "unfinished"]
    assert [problem.path.name for problem in summary.problems] == ["differ.wav"]
    assert "without a final answer: 2" in summary.notes[0]


@pytest.mark.parametrize("state", ["begun", "finished"])
@pytest.mark.parametrize("gold", [False, True])
def test_open_disputes_are_a_problem(study, out, state, gold):
    path = record(study / "a.wav")
    longer = [*BEATS[:7], replace(BEATS[7], end_s=3.6)]
    works = {"Anna": read_annotation(rate(path, "Anna")), "Ben": read_annotation(rate(path, "Ben", longer))}
    merge = Consensus({name: vote_of(work) for name, work in works.items()}).followed(
        replace(works["Ben"], marks=(), state="new")
    )
    rate(path, "consensus", merge.marks, state, basis=merge.basis)
    (problem,) = export_study(study, out, gold=gold).problems
    row = rows_of(out / "manifest.csv")[-1]
    assert problem.cause in row["problem"]
    if state == "finished":
        assert (row["disputes"], float(row["annotated_s"])) == ("1", pytest.approx(4 - 0.26))


def test_json_keeps_the_state_the_site_and_the_notes(study, out):
    rate(record(study / "a.wav"), "Anna", site="apex", notes="crying")
    work = read_annotation(export_study(study, out, "json").files[0])
    assert (work.state, work.site, work.notes, work.marks) == ("finished", "apex", "crying", BEATS)


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_below(folder)}


@pytest.mark.parametrize("name", ["study.xlsx", "manifest.csv", "manifest.json", "beats.csv", "a.Anna.csv"])
def test_a_users_own_file_is_never_replaced(study, out, name):
    rate(record(study / "a.wav"), "Anna")
    out.mkdir()
    (out / name).write_text("[1]")
    with pytest.raises(PhonomarkError, match=f"{name}: Phonomark did not write this"):
        export_study(study, out)
    assert contents(out) == {name: b"[1]"}


def test_an_export_that_is_stopped_leaves_the_earlier_one_as_it_was(study, out):
    paths = [record(study / f"{seed}.wav", seed) for seed in range(2)]
    for path in paths:
        rate(path, "Anna")
    export_study(study, out)
    before, reached = contents(out), [0]
    for path in paths:
        rate(path, "Anna", BEATS[:2])
    with pytest.raises(CancelledError):
        export_study(study, out, control=Control(reached.append, lambda: reached[-1] >= 0.5))
    assert contents(out) == before


def test_the_same_export_again_leaves_no_stale_file_and_another_one_keeps_its_files(study, out):
    for seed, name in enumerate("ab"):
        rate(record(study / f"{name}.wav", seed), "Anna")
    for options in ({}, {"format": "circor"}, {}, {"gold": True}):
        export_study(study, out, **options)
    rate(study / "b.wav", "Anna", state="begun")
    summary = export_study(study, out, gold=True)
    assert [note[-4:] for note in summary.notes[1:]] == [": 1.", ": 4."]
    assert [name for name in contents(out) if name[:2] == "b."] == ["b.Anna.csv", "b.Anna.tsv"]


@pytest.mark.parametrize(("columns", "is_ours"), [({}, False), ({"murmur": None}, True)])
def test_an_export_by_an_earlier_version_is_known_by_its_manifest(study, out, columns, is_ours):
    rate(record(study / "a.wav"), "Anna")
    out.mkdir()
    manifest = {"format": "phonomark-manifest", "entries": [{"file": "a.Anna.csv", **columns}, {"file": None}]}
    for name in ("manifest.json", "manifest.csv", "a.Anna.csv", "study.xlsx"):
        (out / name).write_text(json.dumps(manifest))
    if not is_ours:  # 1.0.0 wrote no workbook.
        with pytest.raises(PhonomarkError, match=r"study\.xlsx"):
            export_study(study, out)
        (out / "study.xlsx").unlink()
    assert len(rows_of(export_study(study, out).files[0])) == 8


def test_people_and_their_facts_come_along_and_every_column_is_explained(study, out):
    marks = [*BEATS[:4], Mark("unusable", 3, 2, 4)]
    rate(record(study / "a.wav"), "Anna", marks, findings={"murmur": "absent", "own:Calm": "yes"}, active_s=12.0)
    (study / "index.csv").write_text("file,Patient ID,age,murmur,valve\na.wav,007,5,loud,MV")
    write_study_labels(study, [StudyLabel("knock")])
    export_study(study, out, clips=["beats"])
    (row,) = rows_of(out / "manifest.csv")
    wanted = {"person": "007", "age": "5", "site": "Mitral", "murmur": "absent", "index_murmur": "loud"}
    assert row.items() >= {**wanted, "own:Calm": "yes", "active_s": "12.0", "annotated_s": "2.0"}.items()
    explained = {(each["table"], each["column"]) for each in rows_of(out / "columns.csv") if each["meaning"]}
    tables = ("manifest", "all-marks", "beats", "clips", "study-labels")
    assert explained == {(table, column) for table in tables for column in rows_of(out / f"{table}.csv")[0]}


@pytest.mark.parametrize("format", ["csv", "json"])
def test_unfinished_work_is_read_back_with_the_time_that_it_covers(study, out, format):
    rate(path := record(study / "a.wav"), "Anna", BEATS[:4], "begun")
    (span,) = read_labels(export_study(study, out, format).files[0], audio_identity(path), path.name).annotated
    assert span == pytest.approx((0, 1.5), abs=0.1)


def test_an_exported_file_that_the_user_has_edited_is_kept(study, out):
    rate(record(study / "a.wav"), "Anna")
    export_study(study, out)
    (out / "study.xlsx").write_text("my sums")
    assert export_study(study, out).notes[1:] == ("study.xlsx had been edited, and is kept as study (edited 1).xlsx.",)
    assert export_study(study, out).notes[1:] == ()
    assert (out / "study (edited 1).xlsx").read_text() == "my sums"

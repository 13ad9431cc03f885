import hashlib
import json
import shutil
from dataclasses import replace

import mlcroissant
import numpy as np
import pandas as pd
import pytest
import soundfile
import wfdb

import phonomark
from phonomark._cli import main
from phonomark._formats.disk.staging import files_below
from phonomark._formats.study.plan_file import write_plan
from phonomark._formats.study.release_key import KEY_NAME, ReleaseOptions
from phonomark._formats.study.study_labels import write_study_labels
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.vocabulary import StudyLabel
from phonomark._model.raters.plan import Plan
from phonomark._services.study.index import Index
from phonomark._services.study.privacy import suspicion
from phonomark._services.study.release import Draft, survey_study, write_release
from phonomark._services.study.release.draft import Candidate
from phonomark_algorithms import CancelledError, Control
from tests.studies import BEATS, always_find, label, rate, record

NAME = "Quixwell"
ORIGINS = (
    Origin("accepted", "neural"),
    Origin("adjusted", "neural"),
    Origin("imported", f"{NAME}.csv"),
    Origin("accepted", f"{NAME}.py"),
)
MARKS = sorted(
    [
        *(replace(mark, origin=ORIGINS[at % 4]) for at, mark in enumerate(BEATS)),
        Mark("murmur", 0.25, 0.2, 0.3),
        Mark("knock", 0.6),
        Mark(f"{NAME} sign", 1.6),
    ],
    key=lambda mark: mark.peak_s,
)


def make_study(folder, count=4):
    """Two recordings of each person, with the name in every place that can hold one."""
    rows = [f"recording,person,patient name,age,{NAME}"]
    for number in range(count):
        path = record(folder / f"{NAME} ward" / f"{NAME} {number}.wav", number)
        samples = soundfile.read(path, dtype="int16")[0]
        with soundfile.SoundFile(path, "w", 1000, 1) as file:
            file.artist, file.date = NAME, "1987-03-02"
            file.write(samples)
        rows.append(f"{path.name},{NAME}-{number // 2},Eva {NAME},{7 + number // 2},1987-03-02")
        findings = {"murmur": "present", f"own:Like {NAME}?": f"as {NAME}"}
        for rater in (f"Dr {NAME}", "Bartholomew")[: 1 + number % 2]:
            rate(path, rater, MARKS, notes=NAME, site=f"by {NAME}" if number else "apex", findings=findings)
    path.with_suffix(".hea").write_text(f"{NAME} 1 1000 4000\n# {NAME}\n")
    (folder / "index.csv").write_text("\n".join(rows))
    write_study_labels(folder, [StudyLabel("knock", meaning=f"after {NAME}"), StudyLabel(f"{NAME} sign")])
    write_plan(folder, Plan(raters=(f"Dr {NAME}", "Bartholomew"), instructions=f"Ask {NAME}."))
    return folder


def release(study, out, *more):
    return main(
        ["release", str(study), "--out", str(out), "--title", 'Hearts: <b>"1"', "--licence", "cc-by-4.0", *more]
    )


def contents(folder):
    return {name: (folder / name).read_bytes() for name in files_below(folder)}


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path / NAME)


@pytest.fixture
def out(study, tmp_path):
    assert release(study, tmp_path / "out", "--readings", "--column", "Age") == 0
    return tmp_path / "out"


def test_wfdb_pandas_and_mlcroissant_open_it(study, out):
    table, key = pd.read_csv(out / "metadata.csv"), json.loads((study / KEY_NAME).read_bytes())
    assert (out / "RECORDS").read_text().split() == [name.removesuffix(".wav") for name in table.file_name]
    for coded, name in zip(key["recordings"], (out / "RECORDS").read_text().split(), strict=True):
        original = soundfile.read(study / coded["name"], dtype="int16")[0]
        assert np.array_equal(wfdb.rdrecord(out / name, physical=False).d_signal[:, 0], original)
        marks = wfdb.rdann(str(out / name), "pcg")
        assert [at for at, note in zip(marks.sample, marks.aux_note, strict=True) if note == "S1"] == [
            100,
            1100,
            2100,
            3100,
        ]
    assert table.groupby("person")[["age", "split"]].nunique().to_numpy().tolist() == [[1, 1]] * 2
    assert (set(table.murmur), set(table.heart_rate_bpm), set(table.site.dropna())) == ({"present"}, {60}, {"Mitral"})
    for line in (sums := (out / "SHA256SUMS.txt").read_text().splitlines()):
        assert line[:64] == hashlib.sha256((out / line[66:]).read_bytes()).hexdigest()
    assert len({path.name.lower() for path in out.iterdir()}) == len(list(out.iterdir()))
    assert len(sums) == len(files_below(out)) - 1
    dataset = mlcroissant.Dataset(out / "croissant.json")
    assert [row["metadata/beats"] for row in dataset.records("metadata")] == [4] * 4
    assert all(field.description for table in dataset.metadata.record_sets for field in table.fields)
    card = (out / "README.md").read_text("utf-8")
    assert all(f"| {column} |" in card for column in table.columns)
    for text in (
        "[TO FILL IN: the ethics",
        "| Proposed by neural | 16 | 36.4 | 8 |",
        "| rater01 and rater02 | 100.0 (100.0 to 100.0)",
    ):
        assert text in card


def test_a_name_is_in_no_byte_of_it(out, tmp_path):
    everything = b"".join(name.encode() + data for name, data in contents(out).items()).lower()
    for text in (NAME, "Bartholomew", "1987", tmp_path.name, "patient"):
        assert text.lower().encode() not in everything
    assert set(pd.read_csv(out / "readings.csv").rater) == {"rater01", "rater02"}


def test_phonomark_opens_it_as_a_study(out, monkeypatch, capsys):
    always_find(monkeypatch)
    assert len(phonomark.open_study(out).recordings) == 4
    assert main(["report", str(out), "--out", str(page := out.with_suffix(".html"))]) == 0
    assert [f">{column}<" in page.read_text("utf-8") for column in ("age", "split", "t12_s")] == [True, True, False]
    capsys.readouterr()
    assert main(["evaluate", str(out), "--split", "train", "--json", "--jobs", "1"]) == 0
    (summary,) = json.loads(capsys.readouterr().out)["summary"]
    assert (summary["f1"], summary["recordings"]) == (100, (pd.read_csv(out / "metadata.csv").split == "train").sum())


def test_the_same_study_gives_the_same_bytes(study, out, tmp_path):
    copy = shutil.copytree(study, tmp_path / "copy", ignore=shutil.ignore_patterns(KEY_NAME))
    for source, target in ((study, tmp_path / "again"), (copy, tmp_path / "of the copy"), (study, out)):
        assert release(source, target, "--readings", "--column", "age") == 0
        assert contents(target) == contents(out)


def test_a_later_version_keeps_codes_and_splits_and_lists_what_changed(study, out, tmp_path, capsys):
    first, ward = pd.read_csv(out / "metadata.csv", index_col="record"), study / f"{NAME} ward"
    code = {each["name"][-5]: each["code"] for each in json.loads((study / KEY_NAME).read_bytes())["recordings"]}
    rate(ward / f"{NAME} 0.wav", f"Dr {NAME}", MARKS[1:])
    (ward / f"{NAME} 1.wav").unlink()
    for file in ward.glob(f"{NAME} 2.*"):
        file.rename(ward / file.name.replace(f"{NAME} 2", "renamed"))
    (study / "index.csv").write_text((study / "index.csv").read_text().replace(f"{NAME} 2", "renamed"))
    rate(record(study / "0.wav", 9), "Aaron")
    options = ("--readings", "--column", "age", "--seed", "5")
    assert (release(study, out, *options), "frozen" in capsys.readouterr().err) == (1, True)
    assert release(study, tmp_path / "v2", *options) == 0
    second, kept = pd.read_csv(tmp_path / "v2" / "metadata.csv", index_col="record"), [code[n] for n in "023"]
    assert second.loc[kept, ["person", "split"]].equals(first.loc[kept, ["person", "split"]])
    changes = f"**2.0.0** Added: r00005. Removed: {code['1']}. Changed marks: {code['0']}."
    assert changes in (tmp_path / "v2" / "README.md").read_text("utf-8")
    assert release(study, tmp_path / "v2", *options, "--amend", "--ethics", "Approved.") == 0
    assert json.loads((tmp_path / "v2" / "croissant.json").read_bytes())["version"] == "2.0.0"


def test_other_shares_move_nobody_unless_the_release_is_amended(study, out, tmp_path, capsys):
    only_test = ("--shares", "0", "0", "1")
    assert release(study, tmp_path / "amended", *only_test, "--amend") == 0
    assert release(study, tmp_path / "later") == 0
    assert [set(pd.read_csv(tmp_path / name / "metadata.csv").split) for name in ("amended", "later")] == [{"test"}] * 2
    assert "People keep their split" in capsys.readouterr().err


def test_a_recording_that_changes_its_split_is_listed_and_grades_keep_their_signs(tmp_path, capsys):
    study, marks = tmp_path / "study", sorted([*BEATS, Mark("murmur", 0.25, 0.2, 0.3)], key=lambda mark: mark.peak_s)
    for seed, name in enumerate("ab"):
        rate(record(study / f"{name}.wav", seed), "Anna", marks, findings={"murmur": "absent"})
    for second in "qp":
        (study / "index.csv").write_text(f"recording,person,oedema,age\na,p,++,91\nb,{second},-,91")
        assert (
            release(study, tmp_path / second, "--shares", "1", "0", "1", "--column", "oedema", "--column", "age") == 0
        )
    said = capsys.readouterr().err
    assert all(text in said for text in ("change their split", "Nobody is in", "finding “absent”: 2", "over 89"))
    assert "**2.0.0** Changed split: r0000" in (tmp_path / "p" / "README.md").read_text("utf-8")
    assert set(pd.read_csv(tmp_path / "p" / "metadata.csv").oedema) == {"++", "-"}
    assert (release(tmp_path / "p", tmp_path / "again"), (tmp_path / "p" / KEY_NAME).exists()) == (1, False)


def test_recordings_without_a_final_answer_are_refused_by_name(tmp_path, capsys):
    study, out = tmp_path / "study", tmp_path / "out"
    for seed, name in enumerate(("done", "differ")):
        rate(record(study / f"{name}.wav", seed), "Anna")
    rate(study / "differ.wav", "Ben", BEATS[:2])
    label(record(study / "labelled.wav", 2))
    assert release(study, out) == 1
    refusal = capsys.readouterr().err
    assert [name in refusal for name in ("differ.wav", "labelled.wav", "done.wav")] == [True, True, False]
    assert release(study, out, "--leave-out", "--dry-run") == 0
    assert "A voice in a recording is not removed" in capsys.readouterr().err
    assert (out.exists(), (study / KEY_NAME).exists()) == (False, False)
    assert release(study, out, "--leave-out", "--with-labels") == 0
    assert sorted(pd.read_csv(out / "metadata.csv").final_answer) == ["labels", "single"]
    assert "| rater01 and rater02 | 40.0 |" in (out / "README.md").read_text("utf-8")


def test_nothing_is_written_where_it_should_not_be_or_when_stopped(study, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").touch()
    before = contents(tmp_path)
    assert [release(study, out) for out in (tmp_path / "mine", study / "inside")] == [1, 1]
    reached, draft = [0], Draft(survey_study(study), ReleaseOptions(title="T", licence="CC0-1.0"))
    with pytest.raises(CancelledError):
        write_release(draft, tmp_path / "out", Control(reached.append, lambda: reached[-1] > 0.4))
    assert contents(tmp_path) == before
    assert release(study, tmp_path / "out") == 0
    for damaged in ((study / KEY_NAME).read_text().replace('"train"', '"Train"'), "{}"):
        (study / KEY_NAME).write_text(damaged)
        assert release(study, tmp_path / "next") == 1


def test_splits_are_by_person_seeded_and_balanced(tmp_path):
    record(tmp_path / "a.wav")
    rows = [f"{n},p{n // 2},{'present' if n % 20 == 1 else 'absent'}" for n in range(400)]
    (tmp_path / "index.csv").write_text("\n".join(["recording,person,murmur", *rows]))
    survey = replace(
        survey_study(tmp_path),
        candidates=[Candidate(tmp_path / f"{n}.wav", f"{n}.wav", "single", "", str(n)) for n in range(400)],
    )

    def splits(seed):
        draft = Draft(survey, ReleaseOptions(balance="murmur", seed=seed))
        return pd.Series({int(each.sha256): draft.key.splits[each.person] for each in draft.records}).sort_index()

    drawn = splits(0)
    assert drawn[::2].tolist() == drawn[1::2].tolist()
    assert drawn.value_counts().to_dict() == {"train": 280, "validation": 60, "test": 60}
    assert drawn[1::20].value_counts().to_dict() == {"train": 14, "validation": 3, "test": 3}
    assert not drawn.equals(splits(1))


@pytest.mark.parametrize(
    ("column", "values", "looks"),
    [
        ("surname", "a|b", "a name"),
        ("who", "Eva Müller|Li, Wei", "a name"),
        ("dob", "1|2", "a date"),
        ("seen", "|02.03.1987", "a date"),
        ("seen", "3 March 1987|", "a date"),
        ("hospital_no", "4400123|4400124", "an identifier"),
        ("code", "ax|bx|cx|dx|ex", "an identifier"),
        ("weight", "3.25|41|17,5|60|72.123456", ""),
        ("grade", "II/VI|I/VI", ""),
        ("age", "Child|Infant|Child", ""),
    ],
)
def test_a_column_that_may_identify_someone_is_noticed(column, values, looks):
    rows = {str(at): {column: value} for at, value in enumerate(values.split("|"))}
    assert suspicion(Index((column,), rows), column) == looks

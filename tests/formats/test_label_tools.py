"""The files of annotation tools, their tiers and raters, and labels that Phonomark does not know."""

import json
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from praatio import textgrid

from phonomark._formats.labels import ImportOptions, LabelQuestionError, read_labels, write_labels
from phonomark._formats.study.study_labels import write_study_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.vocabulary import StudyLabel
from tests.formats.samples import AUDIO, timing

SPANS = [("S1", 0.5, 0.55, 0.6), ("S2", 0.8, 0.85, 0.9)]
PEAKS = [("S1", None, 0.55, None), ("S2", None, 0.85, None)]
ANA, BOB = [(0.5, 0.6, "S1"), (0.8, 0.9, "S2")], [(0.51, 0.61, "S1"), (0.81, 0.91, "S2")]
RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tDelta Time (s)\tSpecies\n" + "".join(
    f"{number}\t{view} 1\t1\t{start}\t{end}\t0.0\t0.1\t{text}\n"
    for number, (start, end, text) in enumerate(ANA, 1)
    for view in ("Waveform", "Spectrogram")
)


def eaf(tiers, header=""):
    slots, body = "", ""
    for name, rows in tiers.items():
        body += f'<TIER TIER_ID="{name}">'
        for at, (start_s, end_s, text) in enumerate(rows):
            key = f"{name}{at}"
            slots += f'<TIME_SLOT TIME_SLOT_ID="{key}a" TIME_VALUE="{1000 * start_s:.0f}"/>'
            slots += f'<TIME_SLOT TIME_SLOT_ID="{key}b" TIME_VALUE="{1000 * end_s:.0f}"/>'
            body += f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{key}" TIME_SLOT_REF1="{key}a" '
            body += f'TIME_SLOT_REF2="{key}b"><ANNOTATION_VALUE>{text}</ANNOTATION_VALUE>'
            body += "</ALIGNABLE_ANNOTATION></ANNOTATION>"
        body += "</TIER>"
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT><HEADER>{header}</HEADER>'
    return f"{head}<TIME_ORDER>{slots}</TIME_ORDER>{body}</ANNOTATION_DOCUMENT>"


def task(raters, audio="/data/upload/3/0a1b2c3d-a.wav"):
    def results(rows):
        return [{"type": "labels", "value": {"start": a, "end": b, "labels": [text]}} for a, b, text in rows]

    annotations = [{"completed_by": {"email": name}, "result": results(rows)} for name, rows in raters.items()]
    return {"data": {"audio": audio}, "annotations": [*annotations, {"was_cancelled": True, "result": results(BOB)}]}


def grid(tiers):
    head = f'File type = "ooTextFile"\nObject class = "TextGrid"\n0 10 <exists> {len(tiers)}\n'
    return head + "".join(
        f'"IntervalTier" "{name}" 0 10 {len(rows)}\n' + "".join(f'{a} {b} "{text}"\n' for a, b, text in rows)
        for name, rows in tiers.items()
    )


def table(form, tiers):
    return "".join(form.format(name, *row) + "\n" for name, rows in tiers.items() for row in rows)


BY_SOUND = {"S1": [(0.5, 0.6, "1")], "S2": [(0.8, 0.9, "x")]}
MINIMAL = [{"audio": "a.wav", "annotation_id": 1, "label": [{"start": a, "end": b, "labels": [t]} for a, b, t in ANA]}]
FILES = {
    "Raven": (SPANS, RAVEN),
    "beat rows": (SPANS, "S1_start,S1_end,S2_start,S2_end,S1_amplitude\n0.5,0.6,0.8,0.9,7\n,,,,\n"),
    "beat rows in ms": (SPANS, "Beat;Onset S2 (ms);S2 duration (ms);S1 onset (ms);S1 offset (ms)\n1;800;100;500;600\n"),
    "beat rows of states": (SPANS, "s1_start,systole_start,s2_start,diastole_start\n0.5,0.6,0.8,0.9\n"),
    "beat rows of peaks": (PEAKS, "beat,S1,S2\n1,0.55,0.85\n2,NA,\n"),
    "beat rows of a study": (PEAKS, "record_id,S1,S2\nb.wav,1.5,1.8\na.wav,0.55,0.85\n"),
    "beat rows with padding": (SPANS, "S1_on,S1_off,S2_on,S2_off\n0.5,0.6,0.8,0.9\n-1,-1,0,0\n"),
    "TextGrid by sound": (SPANS, grid(BY_SOUND)),
    "ELAN": (SPANS, eaf({"sounds": ANA, "empty": []})),
    "ELAN by sound": (SPANS, eaf(BY_SOUND)),
    "ELAN synchronised": (SPANS, eaf({"x": [(a - 0.4, b - 0.4, t) for a, b, t in ANA]},
                                     '<MEDIA_DESCRIPTOR TIME_ORIGIN="400"/>')),
    "ELAN text": (SPANS, table("{0}\t\t00:00:0{1:.3f}\t{1}\t00:00:0{2:.3f}\t{2}\t00:00:00.100\t0.1\t{3}", {"x": ANA})),
    "ELAN text in ms": (SPANS, "S1\tana\t500\t600\t100\t1\nS2\tana\t800\t900\t100\t\n"),
    "ELAN tier columns": (SPANS, "Begin Time - ss.msec\tEnd Time - ss.msec\tS1\tS2\n0.5\t0.6\tx\t\n0.8\t0.9\t\tx\n"),
    "Label Studio": (SPANS, json.dumps([task({"x": BOB}, "s3://bucket/b.wav?key=1"), task({"ana": ANA})])),
    "Label Studio minimal": (SPANS, json.dumps(MINIMAL)),
    "WebVTT": (SPANS, "WEBVTT\n\nNOTE hi\n\n1\n00:00:00.500 --> 00:00:00.600\nS1\n\n"
                      "00:00.800 --> 00:00.900 line:0\n<b>S2</b>\n"),
    "SRT": (SPANS, "1\n00:00:00,500 --> 00:00:00,600\nS1\n\n2\n00:00:00,800 --> 00:00:00,900\nS2\n"),
    "start, end and label": (SPANS, "0.5,0.6,S1\n0.8,0.9,S2\n"),
}  # fmt: skip
RIVALS = {"ana": ANA, "bob": BOB}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        if text is not None:
            (tmp_path / "labels").write_text(text, "utf-8")
        return read_labels(tmp_path / "labels", AUDIO, "a.wav", options=ImportOptions(**options))

    return read


@pytest.mark.parametrize("name", FILES)
def test_each_tools_file_gives_the_same_marks(read, name):
    expected, text = FILES[name]
    imported = read(text)
    assert (timing(imported.marks), imported.warnings) == (expected, ())


@pytest.mark.parametrize(
    "text",
    [
        grid(RIVALS),
        eaf(RIVALS),
        json.dumps([task(RIVALS)]),
        table("{}\t\t{}\t{}\t{}", RIVALS),
        "reviewer,label,start_s,end_s\n" + table("{0},{3},{1},{2}", RIVALS),
        "tier\ttmin\ttmax\ttext\n" + table("{}\t{}\t{}\t{}", RIVALS),
        "rater,S1_start,S1_end,S2_start,S2_end\nana,0.5,0.6,0.8,0.9\nbob,0.5,0.6,0.8,0.91\n",
        "WEBVTT\n\n" + table("00:0{1:.3f} --> 00:0{2:.3f}\n<v {0}>{3}\n", RIVALS),
    ],
    ids=["TextGrid", "ELAN", "Label Studio", "ELAN text", "table", "Praat table", "beat rows", "WebVTT"],
)
def test_two_raters_are_never_merged_unasked(read, text):
    with pytest.raises(LabelQuestionError, match="'ana', 'bob', which must not be merged") as question:
        read(text)
    assert (question.value.topic, list(question.value.choices)) == ("tier", ["ana", "bob"])
    assert timing(read(text, tiers=("Ana",)).marks) == SPANS
    assert "marked twice" in read(text, tiers=("ana", "bob")).warnings[-1]
    with pytest.raises(FileError, match="no tier or rater 'eve', only 'ana', 'bob'"):
        read(text, tiers=("eve",))


def test_tiers_that_complete_each_other_are_read_together_with_a_word(read):
    imported = read(grid({"beats": ANA, "extra": [(0.6, 0.8, "murmur")]}))
    assert (len(imported.marks), "'beats', 'extra'" in imported.warnings[0]) == (3, True)


@pytest.mark.parametrize(
    ("name", "text"), [("murmur", "absent"), ("noise", "clean"), ("S2 split", "40"), ("S1", "sil")]
)
def test_a_tiers_name_does_not_stand_in_for_other_words(read, name, text):
    imported = read(grid({"sounds": ANA, name: [(1, 9, text)]}))
    assert (timing(imported.marks), imported.unknown) == (SPANS, {text: 1})


def test_labels_that_name_another_recording_are_warned_of(read):
    assert "'other.wav'" in read("file,label,peak_s\nother.wav,S1,0.5\n").warnings[0]


def test_a_heading_that_says_peak_is_believed(read):
    assert timing(read("label,peak_s\nS1,0.55\nsystole,0.7\nS2,0.85\ndiastole,1.1\n").marks) == PEAKS


def test_a_repeated_row_counts_once(read):
    imported = read("0.5\t0.6\tS1\n0.8\t0.9\tS2\n0.5\t0.6\tS1\n")
    assert timing(imported.marks) == SPANS
    assert imported.warnings == ("Marks that repeat another exactly were left out (line 3).",)


@pytest.mark.parametrize("text", ["0.55,1,S1\n0.85,2,S2\n", "0.55\t1\tS1\n0.85\t2\tS2\n", "0.55,0.2,S1\n0.85,0.1,S2\n"])
def test_sonic_visualisers_value_is_not_taken_for_an_end(read, text):
    imported = read(text)
    assert (timing(imported.marks), "time, value and label" in imported.warnings[0]) == (PEAKS, True)
    assert timing(read("0.9,1,S1\n").marks) == [("S1", None, 0.9, None)]


def test_starts_alone_are_not_silently_taken_for_peaks(read):
    assert "only the start" in read("S1_onset,S2_onset\n0.55,0.85\n").warnings[0]


def test_wfdb_annotations_count_in_the_headers_frames(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    wfdb.wrann("a", "atr", np.array([1000]), ['"'], aux_note=["S1"], write_dir=str(tmp_path))
    (tmp_path / "a.hea").write_text("a 1 500 5000\na.dat 16x8 1 16 0 0 0 0 PCG\n")
    theirs = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert read_labels(tmp_path / "a.atr", AUDIO, "a.hea").marks[0].peak_s == theirs.sample[0] / theirs.fs == 2
    moved = (tmp_path / "a.atr").rename(tmp_path / "elsewhere" / "b.atr")
    assert read_labels(moved, AUDIO, tmp_path / "a.hea").marks[0].peak_s == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<?xml version="1.0"?><!DOCTYPE sonic-visualiser><sv></sv>', "Sonic Visualiser layer file"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT>&b;</ANNOTATION_DOCUMENT>', "defines entities"),
        ("<a>" + "<b/>" * 2_000_000, "limit of 2,000,000 XML tags"),
        (eaf({"x": ANA})[:-30], "line 2: the XML is damaged or cut short"),
        ('{"file_metadata": {}, "annotations": []}', "JAMS"),
        ('{"beats": [1, 2]}', "not Phonomark's or Label Studio's"),
        (json.dumps([task({}, "b.wav"), task({}, "c.wav")]), "none of the 2 recordings"),
        ("WEBVTT\n\n00:00.500 --> soon\nS1\n", "line 3: .* is not a start and an end"),
        ("0.5,3.7,S1\n0.8,2.2,S2\n", "may be an end or a value"),
        ("%PDF-1.7", "a PDF document"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_names_the_real_cause(read, text, cause):
    with pytest.raises(FileError, match=cause):
        read(text)


def test_unknown_labels_can_be_renamed_kept_or_dropped(read, tmp_path):
    texts = ["S1 (ectopic)", "ejection click", "A2", "p2", "opening snap", "friction rub", "B1", "R2?"]
    text = "".join(f"{at}\t{at}.1\t{each}\n" for at, each in enumerate(texts))
    known = ["S1", "click", "A2", "P2", "snap", "rub"]
    imported = read(text)
    assert ([mark.label for mark in imported.marks], imported.unknown) == (known, {"B1": 1, "R2?": 1})
    assert imported.marks[0].ectopic
    imported = read(text, rename={"b1": "s1"}, keep_unknown=True)
    assert [(mark.label, mark.unsure) for mark in imported.marks[6:]] == [("S1", False), ("R2", True)]
    assert imported.warnings == read(text, rename={"B1": None, "R2?": None}).warnings == ()
    write_study_labels(tmp_path, [StudyLabel("b1")])
    assert read(text).marks[-1].label == "b1"


@pytest.mark.parametrize("format", ["csv", "json", "textgrid", "wfdb", "audacity", "sonic"])
def test_every_label_goes_through_every_format_that_can_hold_it(read, tmp_path, format):
    own = ['=say "é心"', "noise"]
    marks = [Mark("S2", 1.05, 1.0, 1.1, ectopic=True), Mark("A2", 1.06), Mark("P2", 1.08), Mark("rub", 2.5, 2, 3)]
    marks += [Mark("click", 3.5), Mark("snap", 4.05, 4, 4.1), Mark(own[0], 5.5, 5, 6), Mark(own[1], 7.0)]
    write_study_labels(tmp_path, map(StudyLabel, own))
    notes = " ".join(
        write_labels(
            tmp_path / "labels", marks, format, AUDIO, work=Annotation(AUDIO, "", findings={"murmur": "absent"})
        )
    )
    imported = read(None)
    assert (timing(imported.marks), imported.warnings) == (timing(marks), ())
    assert imported.marks[0].ectopic != ("ectopic flags" in notes)
    assert imported.marks[0].ectopic == (format not in ("audacity", "sonic"))
    assert (imported.work and imported.work.findings, "findings" in notes) == (
        ({"murmur": "absent"}, False) if format == "json" else (None, True)
    )
    if format == "textgrid":
        assert own[0] in textgrid.openTextgrid(str(tmp_path / "labels"), False).tierNames
    if format == "wfdb":
        (tmp_path / "labels").rename(tmp_path / "a.pcg")
        assert {"A2", "snap"} < set(wfdb.rdann(str(tmp_path / "a"), "pcg").aux_note)


def test_further_csv_columns_appear_only_when_needed(read, tmp_path):
    mark = Mark("S1", 1.0, origin=Origin("repeated", "MyMethod", peak_by_hand=True), ectopic=True)
    write_labels(tmp_path / "labels", [mark], "csv", AUDIO)
    assert read(None).marks == (mark,)
    write_labels(tmp_path / "labels", [replace(mark, origin=Origin(), ectopic=False)], "csv", AUDIO)
    assert (tmp_path / "labels").read_text().splitlines()[0].endswith("source,raters")

import json
import os

import numpy as np
import pytest
import soundfile
import wfdb
from praatio import textgrid

from phonomark._formats.labels import UnitError, labels_beside, read_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Origin
from phonomark._model.recording import AudioIdentity
from tests.formats.samples import AUDIO, timing

SPANS = [("S1", 0.5, 0.55, 0.6), ("S2", 0.8, 0.85, 0.9)]
PEAKS = [("S1", None, 0.55, None), ("S2", None, 0.85, None)]
CSV = "label,start_s,peak_s,end_s\nS1,0.5,0.55,0.6\nS2,0.8,0.85,0.9\n"
SHORT_GRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0\n10\n<exists>\n1\n"IntervalTier"\n"cœur"\n0\n10\n3\n'
    '0.5\n0.6\n"S1"\n0.6\n0.8\n""\n8e-1\n0.9\n"S2"\n'
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="labels", audio_name="normal__201.wav", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_labels(tmp_path / name, AUDIO, audio_name, **options)

    return read


@pytest.mark.parametrize(
    ("format", "expected", "content"),
    [
        ("csv", SPANS, CSV),
        ("csv", SPANS, "Ward 3, bed 2\n\n End_S ; LABEL ;peak_s;start_s\n;;;\n0,9; s2 ;0,85;0,8\n0,6;s1;0,55;0,5;;\n"),
        ("csv", SPANS, 'sep=,\n"label","start_s","end_s"\n"S1","0,5","0,6"\n"S2","0,8","0,9"'),
        ("csv", SPANS, ",Label,Onset (ms),Duration (ms)\n,lub,500,100\n,dub,800,100\n"),
        ("csv", SPANS, "label start end\nS1  0.5  0.6\nS2  0.8  0.9\n"),
        ("csv", SPANS, 'label,start_s,end_s,note\nS1,0.5,0.6,"soft,\nsplit"\nS2,0:00.8,0.9 s,\n'),
        ("csv", PEAKS, "label,start_s,peak_s,end_s\nS1,,0.55,\nS2,NA,0.85,NA\n"),
        ("csv", PEAKS, "recording,label,peak_s\nb.wav,S1,99\nnormal__201.wav,S1,.55\nnormal__201.wav,S2,.85\n"),
        ("circor", SPANS, "0.8\t0.9\t3\r\n0\t0.5\t0\r\n0.5\t0.6\t1\r\n0.6\t0.8\t2\r\n0.9\t99\t0\r\n"),
        ("csv", PEAKS, "# made, by a script\n# note,label,peak_s\n#1,S1,0.55\n# remark\n#2,S2,0.85\n"),
        ("circor", SPANS, "0,5 0,6 1\n0,8 0,9 3\n"),
        ("audacity", SPANS, "0.5\t0.6\tS1\n\\\t20.0\t150.0\n0.8\t0.9\tS2\n"),
        ("audacity", PEAKS, "0.55\t0.55\tS1\n0.85\tS2\n"),
        ("audacity", PEAKS, "0.55\tS1\n0.85\tS2\n"),
        ("sonic", SPANS, "TIME,VALUE,DURATION,LABEL\n0.5,1,0.1,S1\n0.8,2,0.1,S2\n"),
        ("sonic", SPANS, "FRAME,VALUE,DURATION,LABEL\n2000,1,400,S1\n3200,2,400,S2\n"),
        ("sonic", SPANS, "0.5,1,0.1,S1\n0.8,2,0.1,S2\n"),
        ("sonic", PEAKS, "0.550000000,S1\n0.850000000,S2\n"),
        ("pypcg", PEAKS, "Location;Value\n0.55;S1\n0,85;S2\n"),
        ("pascal", PEAKS, "fname,cycle,sound,location\nnormal__201.wav,1,S1,2200\nx.wav,1,S1,9\n"
                          'normal__201.wav,1,S2,"3,400"\n'),
        ("pascal", PEAKS, ",S1,S2,S1,S2,S1\r200.aif,1,2,3\r201.aif,,3400,2200,,\r"),
        ("pascal", PEAKS, "S2,S1,\n2,1,200.aif\n3400,2200,201.aif\n"),
        ("pascal", PEAKS, ",S1,S2,Remarks\n201.aif,2200,3400,faint\n"),
        ("pascal", PEAKS, "S1,S2,S1\n201.aif,,,2200,3400\n"),
        ("textgrid", SPANS, SHORT_GRID),
    ],
)  # fmt: skip
def test_the_format_is_told_from_the_content(read, format, expected, content):
    imported = read(content)
    assert (imported.format, timing(imported.marks), imported.warnings) == (format, expected, ())
    assert {mark.origin for mark in imported.marks} == {Origin("imported", "labels")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("text", ["Café\n" + CSV, SHORT_GRID], ids=["csv", "textgrid"])
def test_any_encoding_and_line_end(read, encoding, text):
    for line_end in ("\r\n", "\r"):
        assert timing(read(text.replace("\n", line_end).encode(encoding)).marks) == SPANS


def test_guesses_about_origins_are_reported(read):
    data = "label,peak_s,origin,source\nS1,1,Placed.,é\nS2,2,imported,".encode() + b"\xe9\nS1,3,oracle,\n"
    imported = read(data)
    origins = [Origin("placed", "é"), Origin("imported", "é"), Origin("imported", "labels")]
    assert [mark.origin for mark in imported.marks] == origins
    assert "'oracle' on line 4" in imported.warnings[1]
    assert "read as Windows-1252" in imported.warnings[0]


def test_an_empty_file_is_noted(read):
    assert read("").warnings == ("The file is empty.",)


def test_decimal_commas_from_audacity(read):
    assert timing(read("0,500000\t0,600000\tS1\n0,800000\t0,900000\tS2\n").marks) == SPANS


def test_aliases_map_to_our_labels(read):
    names = ["s1", "S 1", "Lub", "s_2?", "DUB", "S₃", "fourth heart sound", "Systolic murmur", "artefact"]
    marks = read("".join(f"{second}\t{second}.5\t{name}\n" for second, name in enumerate(names))).marks
    assert [mark.label for mark in marks] == ["S1", "S1", "S1", "S2", "S2", "S3", "S4", "murmur", "unusable"]
    assert [mark.unsure for mark in marks] == [name == "s_2?" for name in names]


def test_unknown_labels_are_listed(read):
    imported = read('0.1\t0.2\t"cough\n0.5\t0.6\tS1\n0.7\t0.7\t\n0.8\t0.9\tS2\n1\t2\t"cough\n3\t4\tS1-2\n')
    assert timing(imported.marks) == SPANS
    assert imported.warnings == (
        "Left out, because their labels are unknown: '\"cough' (2 times, first on line 1), no label (line 3), "
        "'S1-2' (line 6).",
    )


def test_small_repairs_are_reported(read):
    imported = read("Patient 7\n9.9\t10.1\tS1\n2\t2\tmurmur\n")
    assert timing(imported.marks) == [("murmur", 1.95, 2, 2.05), ("S1", 9.9, 9.95, 10)]
    assert [warning[-8:] for warning in imported.warnings] == [" line 1.", "line 2).", "line 3)."]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CSV + "S1,12,12.1,12.2\n", r"line 4: 12\.2 s lies past the end of the recording \(10 s\)"),
        (CSV + "S1,-2,-1.9,-1.8\n", "line 4: -2 lies before the start"),
        (CSV + "S1,2,2.5,1\n", "line 4: this S1 ends at 1, before its start"),
        (CSV + "S1,2,4,3\n", "line 4: the peak of this S1 lies outside"),
        (CSV + "S1,2,2.O5,3\n", r"line 4: '2\.O5' is not a time"),
        (CSV + "S1,2,inf,3\n", "line 4: 'inf' is not a time"),
        (CSV + "S1,,,\n", "line 4: this S1 has no time"),
        (CSV + "S1,1,5,1,55,1,6\n", "line 4: there are more cells than headings"),
        (CSV + 'S1,"1,1.1,1.2\nS2,2,2.1,2.2\n', "line 4: a quotation mark is opened and not closed"),
        ("label,peak_s,Peak\nS1,1,2\n", "line 1: two columns give the peak"),
        ("label,start_s,end_ms\nS1,1,1100\n", "line 1: the times are in different units"),
        ("label,peak_s,unsure\nS1,1,perhaps\n", "line 2: unsure is 'perhaps'"),
        ("label,peak_s,rater\nS1,1,ana\nS1,1,bob\n", "the marks of 2 raters, 'ana', 'bob', which must not be merged"),
        ("0.5\t0.6\tcough\n", r"none of its labels is S1.*'cough' \(line 1\)"),
        ("0.5\t0.6\t1\n0.6\t0.8\t2\n0.8\t0.9", "line 3: expected a start, an end and a state"),
        (",S1,S2\n7.aif,1,2\n8.aif,1,2\n", "none of the 2 recordings that it lists is 'normal__201.wav'"),
        ("n/a\t0.6\tS1\n0.8\t0.9\tS2\n", "line 1: this S1 has no start"),
        ("#DIV/0!,S1\n0.8,S2\n", "line 1: '#DIV/0!' is not a time"),
        ("about 0.5\t0.6\t1\n0.6\t0.8\t2\n0.8\t0.9\t3\n", "line 1: 'about 0.5' is not a time"),
        ("Dear colleague,\nhello\n", "line 1: 'Dear colleague' starts no label format"),
        (SHORT_GRID[:-10], "line 19: it is cut short"),
        (SHORT_GRID.replace("\n3\n", "\n2\n"), "line 19: the TextGrid goes on after its last tier"),
        (b"ooBinaryFile\x08TextGrid\0\0", "Praat's binary form"),
        (b"PK\x03\x04\x14\0\0\0", "save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        ('{"format": "phonomark-marks",\n"version": 1,', "line 2: the JSON is damaged or cut short"),
        ('{"format": "phonomark-marks", "version": 99}', "newer Phonomark"),
        ("[1, 2]", "no label format"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, content, cause):
    with pytest.raises(FileError, match=f"labels: .*{cause}"):
        read(content)


@pytest.mark.parametrize("content", ["2200,S1\n3400,S2\n", "label,peak\nS1,2200\nS2,3400\n", "2200\tS1\n3400\tS2\n"])
def test_seconds_or_samples_is_asked_and_not_guessed(read, content):
    with pytest.raises(UnitError, match=r"line \d: .*samples"):
        read(content)
    assert timing(read(content, unit="samples").marks) == PEAKS


def test_whole_seconds_are_asked_about_only_where_the_format_allows_samples(read):
    with pytest.raises(UnitError):
        read("1,S1\n2,S2\n")
    assert [mark.peak_s for mark in read("1,S1\n2,S2\n", unit="seconds").marks] == [1, 2]
    assert [mark.peak_s for mark in read("1\t1\tS1\n2\t2\tS2\n").marks] == [1, 2]


def test_frames_that_can_be_nothing_else_are_read_with_a_warning(read):
    imported = read("2200,S1\n34000,S2\n")
    assert [mark.peak_s for mark in imported.marks] == [0.55, 8.5]
    assert "read as samples" in imported.warnings[0]


def test_circor_says_what_was_annotated(read):
    imported = read("0\t0.5\t0\n0.5\t0.6\t1\n0.6\t0.8\t2\n0.8\t0.8\t3\n0.8\t10\t0\n")
    assert (timing(imported.marks), imported.annotated) == (SPANS[:1], ((0.5, 0.6), (0.6, 0.8)))
    assert imported.warnings == ("Left out, because they have no length: 1 of the S1 and S2 rows.",)


def test_a_methods_results_keep_its_name(read):
    audio = {"path": "a.wav", "sha256": "1" * 64, "rate_hz": 4000, "frames": 40_000}
    event = {"label": "S1", "start_s": 0.5, "peak_s": 0.55, "end_s": 0.6, "confidence": None}
    imported = read(json.dumps({"format": "phonomark-analysis", "method": "hha", "audio": audio, "events": [event]}))
    assert (timing(imported.marks), imported.marks[0].origin.method) == (SPANS[:1], "hha")
    assert "another audio file" in imported.warnings[0]
    assert read(CSV, "a.sse.csv").marks[0].origin.method == "sse"


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_a_textgrid_written_by_praatio(tmp_path, form):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("a [1] = 2", [(0.5, 0.6, "s1"), (2, 3, 'said "ah"\n3 times')], 0, 10))
    grid.addTier(textgrid.PointTier("points", [(0.52, "S1"), (0.85, "S2")], 0, 10))
    grid.save(str(tmp_path / "grid"), form, includeBlankSpaces=True)
    imported = read_labels(tmp_path / "grid", AUDIO, "a.wav")
    assert timing(imported.marks) == [("S1", 0.5, 0.52, 0.6), PEAKS[1]]
    assert 'said "ah"' in imported.warnings[-1]


def test_annotations_written_by_wfdb_python(tmp_path):
    samples, symbols = np.array([500, 550, 600, 850, 5000]), ["(", '"', ")", '"', "N"]
    notes, nums = ["", "S1", "", "dub", ""], np.array([1, 0, 1, 0, 0])
    wfdb.wrann("a", "atr", samples, symbols, aux_note=notes, num=nums, fs=1000, write_dir=str(tmp_path))
    imported = read_labels(tmp_path / "a.atr", AUDIO, "a.wav")
    assert (imported.format, timing(imported.marks)) == ("wfdb", [SPANS[0], PEAKS[1]])
    assert "'code 1' (once)" in imported.warnings[0]


def test_labels_beside_a_recording(tmp_path):
    files = {"a.tsv": "0\t1\t1", "a.txt": "Age 7", "a.json": "{}", "a.csv": CSV, "a.ana.marks.json": "", "b.csv": CSV}
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert [path.name for path in labels_beside(tmp_path / "a.wav")] == ["a.tsv", "a.csv"]


def test_real_circor_labels_are_read_row_for_row(data):
    paths = sorted(path for path in data.glob("circor-*/*") if path.suffix in (".wav", ".flac"))
    assert len(paths) > 2000
    for path in paths[:: 1 if os.environ.get("PHONOMARK_FULL") else 20]:
        info, rows = soundfile.info(path), np.loadtxt(path.with_suffix(".tsv"), ndmin=2)
        marks = read_labels(path.with_suffix(".tsv"), AudioIdentity("", info.samplerate, info.frames), path.name).marks
        ours = sorted((mark.start_s, mark.end_s, 1 if mark.label == "S1" else 3) for mark in marks)
        theirs = sorted(tuple(row) for row in rows if row[2] in (1, 3) and row[1] > row[0])
        np.testing.assert_allclose(ours, theirs, atol=0.002, err_msg=path.name)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("Start (ms),End (ms),Type\n500,600,S1\n800,900,S2\n", id="labels under any heading"),
        pytest.param("onset\tduration\ttrial_type\n0.5\t0.1\tS1\n0.8\t0.1\tS2\n", id="BIDS events"),
        pytest.param("tmin\ttier\ttext\ttmax\n0.5\tpcg\tS1\t0.6\n0.8\tpcg\tS2\t0.9\n", id="Praat table"),
        pytest.param('"label" "start_s" "end_s"\n"1" "S1" 0.5 0.6\n"2" "S2" 0.8 0.9\n', id="R's row names"),
        pytest.param("start,end,label\n0,0.5,0\n0.5,0.6,1\n0.6,0.8,2\n0.8,0.9,3\n", id="headed CirCor"),
        pytest.param("TIME,END,LABEL\n0.5,0.6,S1\n0.8,0.9,S2\n", id="time and end"),
    ],
)
def test_headings_decide_what_the_numbers_mean(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    marks = read_labels(tmp_path / "a.txt", AUDIO, "a.wav").marks
    assert [(mark.label, mark.start_s, mark.end_s) for mark in marks] == [("S1", 0.5, 0.6), ("S2", 0.8, 0.9)]


def test_starts_peaks_and_ends_do_not_pass_for_regions(tmp_path):
    (tmp_path / "a.csv").write_text("0.5,0.55,0.6,S1\n0.8,0.85,0.9,S2\n")
    with pytest.raises(FileError, match="line 1: these look like starts, peaks and ends"):
        read_labels(tmp_path / "a.csv", AUDIO, "a.wav")

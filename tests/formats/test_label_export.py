import csv
import io
import locale
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import wfdb
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from praatio import textgrid

from phonomark._formats.labels import FORMATS, read_labels, write_labels
from phonomark._formats.marks_file import encode_annotation
from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.overlap import Layers
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._core.labels import BUILT_IN_LABELS
from phonomark_algorithms._core.types import extent_s
from tests.formats.samples import AUDIO, MARKS, timing

WRITABLE = list(FORMATS)
ONLY_STATES = ("circor", "stateans", "states", "states-csv")
seeded = settings(
    max_examples=30, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


@pytest.fixture
def export(tmp_path):
    def export(marks, format, audio=AUDIO):
        path = tmp_path / f"a{FORMATS[format].suffix}"
        write_labels(path, marks, format, audio)
        return path

    return export


@st.composite
def markings(draw):
    """Marks as the editor allows them, on whole samples, often touching each other and the ends."""
    layers = Layers((), AUDIO.duration_s)
    names = st.text("ab =+'\",;\n-é心", max_size=6).map(str.strip)
    reaches = st.none() | st.integers(0, 4000)
    for label in draw(st.lists(st.sampled_from(BUILT_IN_LABELS), max_size=12)):
        peak, before, after = draw(st.integers(0, AUDIO.frames)), draw(reaches), draw(reaches)
        edges_s = (
            None if reach is None else (peak + sign * reach) / 4000 for sign, reach in ((-1, before), (1, after))
        )
        origin = Origin(draw(st.sampled_from(["placed", "imported", "accepted", "adjusted"])), draw(names))
        layers.add(Mark(label, peak / 4000, *edges_s, draw(st.booleans()), origin))
    return layers.marks()


def remarks(imported):
    """Random marks may be as close together as one sound marked twice."""
    return [warning for warning in imported.warnings if "marked twice" not in warning]


def extents(marks):
    return sorted((mark.label, *extent_s(mark)) for mark in marks)


def circor_rows(path):
    return [tuple(row) for row in np.loadtxt(path, ndmin=2)]


@pytest.mark.parametrize("format", ["csv", "json"])
@seeded
@given(marks=markings())
def test_our_own_formats_keep_everything(export, format, marks):
    for wanted in (marks, MARKS):
        imported = read_labels(export(wanted, format), AUDIO, "a.wav")
        assert (imported.format, imported.marks, remarks(imported)) == (format, wanted, [])


@pytest.mark.parametrize("format", ["audacity", "sonic", "textgrid", "wfdb"])
@seeded
@given(marks=markings())
def test_other_formats_keep_labels_and_times(export, format, marks):
    imported = read_labels(export(marks, format), AUDIO, "a.wav")
    assert (imported.format, remarks(imported)) == (format, []) or not marks
    assert extents(imported.marks) == [pytest.approx(row, abs=3e-4) for row in extents(marks)]
    if format in ("textgrid", "wfdb"):
        assert [mark.peak_s for mark in imported.marks] == pytest.approx([mark.peak_s for mark in marks], abs=3e-4)


@seeded
@given(marks=markings())
def test_circor_rows_cover_the_recording_once(export, marks):
    rows = circor_rows(export(marks, "circor"))
    assert (rows[0][0], rows[-1][1]) == (0, 10)
    assert all(start < end == next_start for (start, end, _), (next_start, _, _) in pairwise(rows))
    for span in (mark for mark in marks if mark.label == "unusable"):
        assert {state for start, end, state in rows if start < span.end_s and end > span.start_s} == {0}


@pytest.mark.parametrize("format", WRITABLE)
@pytest.mark.parametrize("audio", [AUDIO, AudioIdentity("", 44_100.0, 441_013)])
def test_marks_past_either_end_export(export, format, audio):
    marks = [Mark("S1", -0.01, -0.05, 0.05), Mark("S2", 10.1, 9.9, 10.2), Mark("murmur", 5.0, -1.0, 11.0)]
    imported = read_labels(export(marks, format, audio), audio, "a.wav")
    expected = [("S1", 0, 0.05), ("S2", 9.9, audio.duration_s), ("murmur", 0, audio.duration_s)]
    expected = expected[: 2 + (format not in ONLY_STATES)] + [("unusable", 0.05, 9.9)] * (format == "stateans")
    assert extents(imported.marks) == [pytest.approx(row, abs=3e-4) for row in expected]
    assert imported.warnings == ()


@pytest.mark.parametrize("format", WRITABLE)
def test_no_marks_and_overlapping_marks_export(export, format):
    assert read_labels(export([], format), AUDIO, "a.wav").marks == ()
    marks = [Mark("murmur", 1.5, 1.0, 2.0), Mark("murmur", 1.5, 1.25, 1.75), Mark("murmur", 2.25, 1.5, 3.0)]
    kept = [] if format in ONLY_STATES else marks
    assert set(timing(read_labels(export(marks, format), AUDIO, "a.wav").marks)) == set(timing(kept))


@pytest.mark.parametrize("format", [name for name in WRITABLE if not name.startswith("states")])
def test_times_stay_exact_at_the_end_of_a_long_recording(export, format):
    audio = AudioIdentity("", 44_100.0, 44_100 * 1200)
    (mark,) = read_labels(export([Mark("S1", 1199.87, 1199.82, 1199.92)], format, audio), audio, "a.wav").marks
    assert (mark.start_s, mark.peak_s, mark.end_s) == (1199.82, 1199.87, 1199.92)


@pytest.mark.parametrize("format", ["textgrid", "wfdb"])
def test_a_bare_peak_is_not_taken_for_that_of_a_sound_which_touches_it(export, format):
    marks = [Mark("S1", 1.0), Mark("S1", 1.05, 1.0, 1.1), Mark("S1", 1.1)]
    assert timing(read_labels(export(marks, format), AUDIO, "a.wav").marks) == timing(marks)


def test_the_csv_starts_with_the_promised_columns(export):
    assert export(MARKS[::-1], "csv").read_text("utf-8").splitlines()[:5] == [
        "label,start_s,peak_s,end_s,unsure,origin,source,raters",
        "S1,0.500000,0.540000,0.625000,0,placed,,",
        "murmur,0.600000,0.700000,0.850000,0,adjusted,lihsd,",
        "S2,0.800000,0.840000,0.900000,1,placed,,",
        "S3,,1.050000,,0,placed,,",
    ]


def test_text_stays_text_in_a_spreadsheet():
    row = ["=1+1", " @x", "+1", "-x", "\t1", "a\rb", "-0.5", -0.5, None, "it's"]
    (cells,) = csv.reader(io.StringIO(csv_bytes([row]).decode(), newline=""))
    assert cells == ["'=1+1", "' @x", "'+1", "'-x", "'\t1", "a\rb", "-0.5", "-0.5", "", "it's"]


@pytest.mark.parametrize("format", WRITABLE)
def test_exports_are_the_same_under_a_german_locale(export, monkeypatch, format):
    """Few machines have the locale itself, so its conventions are put in place."""
    plain = export(MARKS, format).read_bytes()
    monkeypatch.setattr(locale, "_override_localeconv", {"decimal_point": ",", "thousands_sep": "."})
    assert locale.str(0.5) == "0,5"
    assert export(MARKS, format).read_bytes() == plain


def test_wfdb_python_reads_labels_edges_and_rate(export):
    read = wfdb.rdann(str(export(MARKS, "wfdb").with_suffix("")), "pcg")
    peaks = [entry for entry in zip(read.symbol, read.aux_note, read.sample / read.fs, strict=True) if entry[1]]
    assert peaks == [(mark.label[:3], mark.label, mark.peak_s) for mark in MARKS]
    onsets_s = [sample / 4000 for sample, symbol in zip(read.sample, read.symbol, strict=True) if symbol == "("]
    assert onsets_s == [mark.start_s for mark in MARKS if mark.start_s]
    assert len(wfdb.rdann(str(export([], "wfdb").with_suffix("")), "pcg").sample) == 0
    assert wfdb.rdann(str(export([Mark("S1", 0.0)], "wfdb").with_suffix("")), "pcg").symbol == ["S1"]


@seeded
@given(marks=markings())
def test_praatio_reads_the_textgrid(export, marks):
    grid = textgrid.openTextgrid(str(export(marks, "textgrid")), includeEmptyIntervals=True, reportingMode="error")
    assert grid.validate("error")
    entries = [tuple(entry) for tier in grid.tiers for entry in tier.entries if entry.label]
    spans = [(*extent_s(mark), mark.label) for mark in marks if len(set(extent_s(mark))) == 2]
    assert sorted(entries, key=str) == sorted([*spans, *((mark.peak_s, mark.label) for mark in marks)], key=str)


def test_crowsetta_reads_audacity_labels_and_the_textgrid(export):
    crowsetta = pytest.importorskip(
        "crowsetta", reason="its pydantic_core does not load under Wine 8", exc_type=ImportError
    )
    labels = crowsetta.formats.seq.AudSeq.from_file(export(MARKS, "audacity"))
    assert sorted(zip(labels.labels, labels.start_times, labels.end_times, strict=True)) == extents(MARKS)
    sounds = crowsetta.formats.seq.TextGrid.from_file(export(MARKS, "textgrid")).to_seq("sounds")
    assert (list(sounds.labels), list(sounds.onsets_s)) == (["S1", "S2", "S1", "S2"], [0.5, 0.8, 1.5, 1.8])


def test_sonic_regions_have_a_header_and_durations(export):
    assert export(MARKS[:1], "sonic").read_text() == "TIME,VALUE,DURATION,LABEL\n0.500000,1,0.125000,S1\n"


def test_circor_states(export):
    assert circor_rows(export(MARKS, "circor")) == [
        (0, 0.5, 0), (0.5, 0.625, 1), (0.625, 0.8, 2), (0.8, 0.9, 3), (0.9, 1.5, 4),
        (1.5, 1.625, 1), (1.625, 1.8, 2), (1.8, 1.9, 3), (1.9, 10, 0),
    ]  # fmt: skip


def test_circor_never_turns_unmarked_or_unusable_time_into_diastole(export):
    beats_s = [1, 1.5, 2, 3, 3.5, 4, 8]
    marks = [Mark(label, beat_s + delay_s) for beat_s in beats_s for label, delay_s in (("S1", 0), ("S2", 0.2))]
    rows = circor_rows(export([*marks, Mark("unusable", 3.35, 3.3, 3.4)], "circor"))
    assert [start for start, _, state in rows if state == 4] == [1.25, 1.75, 3.75]


def test_an_export_says_what_it_left_out(tmp_path):
    notes = {format: " ".join(write_labels(tmp_path / "a", MARKS, format, AUDIO)) for format in WRITABLE}
    assert notes["csv"] == notes["json"] == ""
    assert (
        notes["textgrid"] == notes["wfdb"] == "Left out, because this format cannot hold them: unsure flags, origins."
    )
    assert all("peaks" in notes[format] for format in ("audacity", "sonic", "circor"))
    assert "no state for them: S3, murmur." in notes["circor"]
    plain = [replace(MARKS[4], peak_s=1.5625, origin=Origin("imported"))]
    assert write_labels(tmp_path / "a", plain, "audacity", AUDIO) == ()


def test_an_export_replaces_neither_audio_nor_a_raters_work(tmp_path):
    (tmp_path / "a.ana.marks.json").write_bytes(encode_annotation(Annotation(AUDIO, "ana", MARKS)))
    for name in ("a.WAV", "a.ana.marks.json"):
        with pytest.raises(FileError, match="choose another name"):
            write_labels(tmp_path / name, [], "json", AUDIO)
    with pytest.raises(PhonomarkError, match="cannot write 'pascal'"):
        write_labels(tmp_path / "a.csv", [], "pascal", AUDIO)

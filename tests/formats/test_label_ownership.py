"""Another recording's marks never come in, and ordinary label files are not refused."""

import csv
import io
import json
import random
import re

import pytest

from phonomark._formats.labels import ImportOptions, LabelQuestionError, read_labels, write_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from tests.formats.samples import AUDIO
from tests.formats.test_label_tools import ANA, eaf, task

OTHER = [(4.5, 4.6, "S1"), (4.8, 4.9, "S2")]
RAVEN = ["Selection", "View", "Begin Time (s)", "End Time (s)", "Annotation"]


@pytest.fixture
def read(tmp_path):
    def read(content, audio="p1/a.wav", **options):
        (tmp_path / "labels").write_text(content if isinstance(content, str) else json.dumps(content), "utf-8")
        return read_labels(tmp_path / "labels", AUDIO, tmp_path / audio, options=ImportOptions(**options))

    return read


def spans(imported):
    return [(mark.start_s, mark.end_s, mark.label) for mark in imported.marks]


def table(*rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def study(heading, ours, other):
    rows = [(other, *row) for row in OTHER] + [(ours, *row) for row in ANA]
    return table((heading, "start_s", "end_s", "label"), *rows)


def raven(*columns, ours="a.wav", other="b.wav"):
    rows = [(a, b, text, other, a) for a, b, text in OTHER] + [(a + 5, b + 5, text, ours, a) for a, b, text in ANA]
    cells = [
        (at, "Waveform 1", a, b, text, *(offset if "Offset" in column else name for column in columns))
        for at, (a, b, text, name, offset) in enumerate(rows, 1)
    ]
    return table((*RAVEN, *columns), *cells, delimiter="\t")


def studio(*addresses):
    return [task({"ana": rows}, address) for address, rows in zip(addresses, (ANA, OTHER), strict=False)]


def media(*pairs):
    links = (f'<MEDIA_DESCRIPTOR MEDIA_URL="{url}" MIME_TYPE="audio/x-wav" TIME_ORIGIN="{ms}"/>' for url, ms in pairs)
    return eaf({"sounds": ANA}, "".join(links))


def studio_csv(delimiter):
    regions = [json.dumps([{"start": a, "end": b, "labels": [text]} for a, b, text in rows]) for rows in (OTHER, ANA)]
    rows = [(at, 1, f"/data/upload/1/1a2b3c4d-{name}.wav", regions[at]) for at, name in enumerate("ba")]
    return table(("annotation_id", "annotator", "audio", "label"), *rows, delimiter=delimiter)


RIGHT = {
    "Raven by file": raven("Begin File", "File Offset (s)"),
    "Raven by path": raven("Begin Path", "File Offset (s)", ours=r"D:\x\p1\a.wav", other=r"D:\x\p2\a.wav"),
    "audio_file": study("audio_file", "a.wav", "b.wav"),
    "any heading": study("Aufnahme", "a.wav", "camera.wav"),
    "stems under any heading": study("case", "a", "b"),
    "folders": study("file", "p1/a.wav", "p2/a.wav"),
    "another suffix": study("file", "a.wav", "a.flac"),
    "a column of folders": "folder,file,start,end,label\np2,a.wav,4.5,4.6,S1\np1,a.wav,.5,.6,S1\np1,a.wav,.8,.9,S2\n",
    "a column of people": "patient,file,start,end,label\np2,a.wav,4.5,4.6,S1\np1,a.wav,.5,.6,S1\np1,a.wav,.8,.9,S2\n",
    "merged cells": "file,start,end,label\nb.wav,4.5,4.6,S1\n,4.8,4.9,S2\na.wav,.5,.6,S1\n,.8,.9,S2\n",
    "no headings": "b.wav\t4.5\t4.6\tS1\na.wav\t0.5\t0.6\tS1\na.wav\t0.8\t0.9\tS2\n",
    "CirCor's rows": "4.5\t4.6\t1\tb.wav\n0.5\t0.6\t1\ta.wav\n0.8\t0.9\t3\ta.wav\n",
    "Sonic Visualiser's headings": "clip,time,duration,label\nb.wav,4.5,.1,S1\na.wav,.5,.1,S1\na.wav,.8,.1,S2\n",
    "ELAN text": "t\t\t4.5\t4.6\tS1\tb.wav\nt\t\t0.5\t0.6\tS1\ta.wav\nt\t\t0.8\t0.9\tS2\ta.wav\n",
    "Label Studio folders": studio("/data/local-files/?d=p1/a.wav", "/data/local-files/?d=p2/a.wav"),
    "Label Studio, a date is no prefix": studio("s3://b/p1/a.wav?key=1", "s3://b/p1/20240105-a.wav"),
    "Label Studio CSV": studio_csv(","),
    "Label Studio TSV": studio_csv("\t"),
    "ELAN": media(("file:///x/p1/camera.wav", 2000), ("file:///x/p1/a.wav", 0)),
    "folders, any heading": "case,file,start,end,label\np2,a.wav,4.5,4.6,S1\np1,a.wav,.5,.6,S1\np1,a.wav,.8,.9,S2\n",
    "a heading with another meaning": study("origin", "a.wav", "b.wav"),
    "names of label files": study("from", "a.eaf", "b.eaf"),
    "patients alone": study("patient", "p1", "p2"),
    "joined files": "# b.wav\n4.5\t4.6\tS1\n# a.wav\n0.5\t0.6\tS1\n0.8\t0.9\tS2\nc.wav\n1\t1.1\tS1\n",
    "remarks that name files": "start,end,label,remark\n.5,.6,S1,as in b.wav\n.8,.9,S2,\n",
    "DAS": "name,start_seconds,stop_seconds\nS1,.5,.6\nS2,.8,.9\nmurmur,,0\ncough,nan,nan\n",
}


@pytest.mark.parametrize("name", RIGHT)
def test_only_this_recordings_marks_are_read(read, name):
    assert spans(read(RIGHT[name])) == ANA


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (raven("Begin File"), "add File Offset"),
        (raven("File Offset (s)"), "add Begin File"),
        (study("whatever", "b.wav", "c.wav"), "none of the 2 recordings"),
        (study("patient", "101", "102"), "several people"),
        (study("clip", "b.mat", "c.mat"), "none of the 2 recordings"),
        (studio("s3://b/upload/20240105-a.wav", "s3://b/upload/b.wav"), "none of the 2 recordings"),
        (study("file", "x/a.wav", "y/a.wav"), "any of 'x/a.wav', 'y/a.wav' could be"),
        (study("file", "p1/b.wav", "other/a.wav"), "'other/a.wav', which is another recording"),
        (studio("/data/local-files/?d=p2/a.wav"), "'p2/a.wav', which is another recording"),
        (studio("/data/upload/1/1a2b3c4d-a.wav", "/data/upload/1/ffffffff-a.wav"), "could be this recording"),
        ("file,peak_s,label\na.wav,1,S1\na.wav,2,S1\n,3,S1\nb.wav,4,S1\n", "line 4: this row does not say"),
        (media(("file:///b.wav", 0), ("file:///c.wav", 900)), "start at different times"),
    ],
)
def test_what_is_unclear_or_anothers_is_refused(read, content, cause):
    with pytest.raises(FileError, match=cause):
        read(content)


def test_a_namesake_on_the_disk_is_another_recording(read, tmp_path):
    for folder in ("alice", "bob"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "a.wav").write_text(folder)
    with pytest.raises(FileError, match="another recording"):
        read(study("file", "bob/a.wav", "carl/c.wav"), "alice/a.wav")


@pytest.mark.parametrize("content", [media(("file:///x/camera.wav", 0)), studio("s3://b/20240105-a.wav")])
def test_labels_that_name_one_other_recording_come_with_a_warning(read, content):
    imported = read(content)
    assert (spans(imported), "check that they fit" in imported.warnings[0]) == (ANA, True)


@pytest.mark.parametrize(
    ("audio", "address"),
    [("my a (1).wav", "/data/upload/1/1a2b3c4d-my_a_1.wav"), ("20240105-a.wav", "s3://b/20240105-a.wav")],
)
def test_label_studios_names_are_found(read, audio, address):
    imported = read(studio(address, "/data/upload/1/1a2b3c4d-a.wav"), audio)
    assert (spans(imported), imported.warnings) == (ANA, ())


def test_a_recording_named_after_its_patient_and_site(read):
    rows = [("7", "MV", *OTHER[0]), ("8", "AV", *OTHER[1]), *(("7", "AV", *row) for row in ANA)]
    assert spans(read(table(("patient", "site", "start", "end", "label"), *rows), "7_AV.wav")) == ANA


@pytest.mark.parametrize("folder", ["bob/v1", "p2/v1", "v1/bob"])
def test_labels_beside_the_recording_that_give_another_folder_come_with_a_warning(tmp_path, folder):
    (path := tmp_path / "p1" / "v1" / "labels").parent.mkdir(parents=True)
    path.write_text(study("file", f"{folder}/a.wav", f"{folder}/b.wav"))
    assert "check that they fit" in read_labels(path, AUDIO, path.with_name("a.wav")).warnings[0]


def test_a_site_that_is_also_the_recordings_name_drops_no_mark(read):
    imported = read("start,end,label,best heard\n.5,.6,S1,apex\n.8,.9,S2,base\n", "apex.wav")
    assert (spans(imported), "may name recordings" in imported.warnings[0]) == (ANA, True)


def test_a_study_whose_folder_was_renumbered_is_read_with_a_warning(read, tmp_path):
    folder = re.sub(r"\d+", "99", tmp_path.name)
    imported = read(study("file", f"D:/{folder}/a.wav", f"D:/{folder}/b.wav"), "a.wav")
    assert (spans(imported), "check that they fit" in imported.warnings[0]) == (ANA, True)


@pytest.mark.parametrize(("first", "second"), [("500;600", "1.160;1.260"), ("500.0;600.0", "1,160;1,260")])
def test_thousands_of_milliseconds(read, first, second):
    assert spans(read(f"label;start (ms);end (ms)\nS1;{first}\nS2;{second}\n")) == [ANA[0], (1.16, 1.26, "S2")]


def test_a_list_of_states_for_several_recordings(read):
    beat = [4] * 25 + [1] * 5 + [2] * 10 + [3] * 5 + [4] * 5
    rows = [("b.wav", state) for state in beat[10:] * 10] + [("a.wav", state) for state in beat * 10]
    imported = read(table(("file", "state"), *rows))
    assert (spans(imported)[:2], len(imported.marks)) == (ANA, 20)


def test_regions_of_a_time_series(read):
    def series(rows):
        results = [{"value": {"start": a, "end": b, "timeserieslabels": [text]}} for a, b, text in rows]
        return [{"data": {"csv": "/data/upload/1/1a2b3c4d-a.csv"}, "annotations": [{"result": results}]}]

    imported = read(series(ANA), "a.csv")
    assert (spans(imported), "time series" in imported.warnings[0]) == (ANA, True)
    with pytest.raises(LabelQuestionError, match="samples"):
        read(series([(2000, 2400, "S1")]), "a.csv")
    assert spans(read(series([(500, 600, "S1")]), "a.csv", rate_hz=1000)) == ANA[:1]
    with pytest.raises(FileError, match="dates"):
        read(series([("2024-01-01 10:00:00", "2024-01-01 10:00:01", "S1")]), "a.csv")


def test_children_of_a_symbolic_subdivision_get_no_times(read):
    def with_children(parents, *texts):
        children = "".join(
            f'<ANNOTATION><REF_ANNOTATION ANNOTATION_ID="c{text}" ANNOTATION_REF="beats0">'
            f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></REF_ANNOTATION></ANNOTATION>"
            for text in texts
        )
        return eaf({"beats": parents}).replace("</TIER>", f'</TIER><TIER TIER_ID="parts">{children}</TIER>')

    with pytest.raises(FileError, match="symbolic subdivision"):
        read(with_children([(0.5, 1.3, "beat")], "S1", "S2"))
    imported = read(with_children([(0.5, 1.3, "murmur")], "S1", "S2"))
    assert (spans(imported), "no times: 2" in imported.warnings[-1]) == ([(0.5, 1.3, "murmur")], True)
    assert spans(read(with_children([(0.5, 0.6, "beat")], "S1"))) == ANA[:1]


@pytest.mark.parametrize(
    ("cues", "last"),
    [
        (["02,000 --> 03,090 S1"], (3.0, 3.09, "S1")),
        (["02,900 --> 02,000 S1"], (2.9, 3.0, "S1")),
        (["02,500 --> 02,600 S2", "02,000 --> 04,500 noise"], (3.0, 4.5, "unusable")),
        (["02,500 --> 02,600 S2", "02,000 --> 02,000 S1"], (None, None, "S1")),
        (["02,100 --> 02,200 S2", "02,000 --> 03,000 noise"], (2.0, 3.0, "unusable")),
        (["02,000 --> 03,090 noise"], (2.0, 3.09, "unusable")),
        (["01,500 --> 01,600 S2", "02,000 --> 02,090 S1"], (2.0, 2.09, "S1")),
    ],
)
def test_audacitys_rounding_is_carried(read, cues, last):
    parts = (cue.split() for cue in cues)
    imported = read("".join(f"1\n00:00:{start} --> 00:00:{end}\n{text}\n\n" for start, _, end, text in parts))
    assert spans(imported)[-1] == last
    assert bool(imported.warnings) == (last[0] != 2.0)


@pytest.mark.parametrize("format", ["csv", "json", "wfdb", "textgrid"])
def test_an_own_label_stays_itself_without_the_studys_labels_file(tmp_path, format):
    marks = [Mark("noise", 1.5, 1, 2), Mark("lub", 3.0), Mark("unusable", 4.5, 4, 5)]
    write_labels(tmp_path / "labels", marks, format, AUDIO)
    labels = [mark.label for mark in read_labels(tmp_path / "labels", AUDIO, "a.wav").marks]
    assert labels == ["noise", "lub", "unusable"]


@pytest.mark.parametrize("total", ["Total,,,,,", "Total,2,,,,", "total:,1.3,1.4,1.5,2,", ",,Mean,0.7", "Razem,,,,2,"])
def test_a_row_of_totals_is_passed_over(read, total):
    imported = read(
        f"label,start_s,peak_s,end_s,unsure,origin\nS1,.5,.55,.6,1,placed\nS2,.8,.85,.9,1,placed\n{total}\n"
    )
    assert (spans(imported), len(imported.warnings)) == (ANA, 1)


@pytest.mark.parametrize("seed", range(80))
def test_random_tables_with_other_recordings_rows_are_read_rightly(read, seed):
    choose = (rng := random.Random(seed)).choice
    stem = choose(["a", "a1", "my a", "2024-a", "心音", "0007"])
    prefix, slash = choose(["", "", "study/", "/mnt/old/", "C:/x/"]), choose("/\\")
    folder = "p1/" if prefix or rng.random() < 0.5 else ""
    others = [f"{folder}{name}.wav" for name in (f"camer{stem}", f"{stem}0", f"{stem}.1", "b")]
    others += [f"{each}{stem}.wav" for each in ("p2/", "p11/", "xp1/") if folder]
    ours = sorted((start := round(rng.uniform(0, 9), 3), round(start + 0.1, 3), choose(["S1", "S2"])) for _ in range(4))
    rows = [(f"{folder}{stem}.wav", *row) for row in ours]
    rows += [(name, *row) for name in rng.sample(others, rng.randint(1, 3)) for row in OTHER]
    rng.shuffle(rows)
    delimiter, sign, (unit, scale) = choose(",;\t|"), choose(".,"), choose([("s", 1), ("ms", 1000)])
    headings = [choose(["file", "audio_file", "Datei", "clip", "source", "x"]), f"start_{unit}", f"end_{unit}", "label"]
    cells = [
        [(prefix + name).replace("/", slash), *(f"{time * scale:g}".replace(".", sign) for time in times), label]
        for name, *times, label in rows
    ]
    order = rng.sample(range(4), 4)
    text = table(*([row[at] for at in order] for row in (headings, *cells)), delimiter=delimiter)
    assert sorted(spans(read(choose(["", "My study\n\n"]) + text, f"p1/{stem}.wav"))) == ours

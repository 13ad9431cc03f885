import base64
import io
import json
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from phonomark._formats.audio import write_wav
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from phonomark._services.analysis import analyzer as analysis
from phonomark._services.study.report import figures, pages, write_report
from phonomark_algorithms._core import LABELS
from tests.studies import BEATS, always_find, label, rate, record

ATTACK = "<script>alert(1)</script><img src=//example.org/x>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.source = path.read_text("utf-8")
        self.feed(self.source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"

    def sounds(self):
        uris = [link for link in self.links if link.startswith("data:audio/wav;base64,")]
        return [soundfile.read(io.BytesIO(base64.b64decode(uri.partition(",")[2]))) for uri in uris]


@pytest.fixture
def report(tmp_path, monkeypatch):
    always_find(monkeypatch, BEATS[:6])

    def written(path, *, drawn=False, **options):
        """The figures take most of the time, so they are drawn only for the tests that look at them."""
        with monkeypatch.context() as patch:
            for name in () if drawn else ("typical_beat", "study_beat", "intervals", "bland_altman"):
                patch.setattr(figures, f"{name}_figure", lambda *_: b"<svg/>")
            write_report(path, tmp_path / "out" / "report.html", **options)
        return Page(tmp_path / "out" / "report.html")

    return written


@pytest.fixture
def path(tmp_path):
    return record(tmp_path / "study" / "a.wav")


@pytest.mark.parametrize("whole_study", [False, True])
def test_users_text_stays_text_and_nothing_is_fetched(report, path, whole_study):
    name = "a&amp;b.wav" if sys.platform == "win32" else "<script>a&amp;b.wav"
    path = path.rename(path.with_name(name))
    rate(path, "A&amp;B", notes=ATTACK, site=ATTACK)
    rate(path, "Ben", BEATS[:6])
    page = report(path.parent if whole_study else path)
    assert not {"script", "img"} & {tag for tag, _ in page.tags}
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert not re.search(r"url\(|@import", page.source)
    for text in (f"A&amp;B: {ATTACK}", name, "not a diagnostic device", "A&amp;B and Ben 85.7"):
        assert text in page.text


def test_the_page_says_whose_marks_it_shows(report, path):
    assert "Automatic results of the Neural method. No one has checked them" in report(path).text
    assert "Automatic results of the HHA method" in report(path, methods=["hha"]).text
    label(path)
    assert "Labels from a.csv" in report(path).text
    rate(path, "Anna", BEATS[:3], "begun")
    assert "Marked by Anna. The work is not finished." in report(path).text
    assert "This is no final answer: no rater with a vote has finished it. The marks cover 1.2 s;" in report(path).text
    rate(path, "Ben")
    assert "Marked by Ben" in report(path).text
    assert "Neural 85.7 86.6 50.0 0 of 8" in report(path.parent).text
    rate(path, "Cem")
    assert "The raters’ consensus" in report(path).text
    assert "Marked by Anna" in report(path, rater="anna").text


def test_a_methods_murmur_is_told_but_not_drawn_among_a_raters_marks(report, path, monkeypatch):
    murmurs = [Mark("murmur", second + 0.25, second + 0.2, second + 0.3) for second in range(4)]
    always_find(monkeypatch, [*BEATS, *murmurs])
    monkeypatch.setattr(analysis.lihsd, "segment", lambda _, recording, *__: analysis.segment(recording.samples))
    rate(path, "Anna")
    page = report(path, methods=["lihsd"])
    assert "Found in systole, for 100 ms of a cycle. An automatic finding of the LiHSD method" in page.text
    assert '<rect class="murmur"' not in page.source


def test_a_failed_method_is_no_clean_finding_and_names_no_local_folder(report, path, monkeypatch, home):
    monkeypatch.setattr(analysis.lihsd, "segment", lambda *_: 1 / 0)
    page = report(path, methods=["neural", "lihsd"])
    assert "Could not be judged. The method failed" in page.text
    assert ("details are in errors.log" in page.text, home.name in page.source) == (True, False)


def test_an_unusable_recording_shows_no_methods_results(report, path):
    rate(path, "Anna", (), "unusable")
    text = report(path).text
    assert "judged unusable" in text
    assert "Heart rate" not in text


def test_marks_are_drawn_at_their_times_and_measured(report, path):
    rate(path, "Anna", [Mark("S1", 1.0, 0.96, 1.08), Mark("S2", 1.3), Mark("S1", 1.8, unsure=True)])
    page = report(path)
    assert [(box["x"], box["width"]) for tag, box in page.tags if tag == "rect"] == [("24.0%", "3.0%")]
    assert [line["x1"] for tag, line in page.tags if (tag, line.get("class")) == ("line", "S2")] == ["32.5%"]
    for text in ("Heart rate 75 bpm", "S1 to S2 300 ms", "Length of S1 120 ms", "S1?"):
        assert text in page.text


def test_the_sound_is_there_at_its_true_pitch_and_raised(report, path):
    write_wav(path, 0.5 * np.sin(2 * np.pi * 80 * np.arange(2000) / 1000), 1000)
    pitches_hz = [np.abs(np.fft.rfft(x)).argmax() * rate_hz / len(x) for x, rate_hz in report(path).sounds()]
    assert pitches_hz[0] == pytest.approx(80, abs=1)
    assert pitches_hz[1] > 300


def test_a_long_recording_is_shown_from_its_first_mark(report, path, monkeypatch):
    monkeypatch.setattr(pages, "EXCERPT_S", 8.0)
    rate(record(path, duration_s=30), "Anna", [Mark("S1", 12.5)], "begun")
    page = report(path)
    assert "from 12 s to 20 s" in page.text
    assert [len(x) / rate_hz for x, rate_hz in page.sounds()] == pytest.approx([8, 8], abs=0.001)


@pytest.mark.parametrize("samples", [np.zeros(3000), np.array([0.5]), np.array([0.5, -0.5, 0.1])])
def test_silence_and_scraps_get_a_page_that_says_so(tmp_path, path, samples):
    write_wav(path, samples, 1000)
    assert write_report(path, tmp_path / "a.html") == ()
    assert re.search("is silent|too short", Page(tmp_path / "a.html").text)


def test_a_study_lists_its_problems_and_grows_slowly(report, path):
    small = report(path.parent)
    for seed in range(1, 11):
        record(path.with_name(f"{seed}.wav"), seed)
    path.with_name("broken.wav").write_text("no audio")
    page = report(path.parent)
    assert "12 recordings" in page.text
    assert "No marks yet for 11 of" in page.text
    assert "Problems broken.wav this is not audio" in page.text
    assert str(path.parent) not in page.source
    assert len(page.source) - len(small.source) < 10 * 4000


def test_chosen_recordings_make_a_study(report, path):
    others = [record(path.with_name(f"{seed}.wav"), seed) for seed in (1, 2)]
    text = report(others).text
    assert ("2 recordings" in text, "2.wav" in text, "a.wav" in text) == (True, True, False)


@pytest.mark.parametrize("name", ["a.wav", "a.csv", "a.Anna.marks.json"])
def test_neither_a_recording_nor_its_labels_are_overwritten(path, name):
    label(path)
    rate(path, "Anna")
    before = path.with_name(name).read_bytes()
    with pytest.raises(FileError, match="web page"):
        write_report(path, path.with_name(name))
    assert path.with_name(name).read_bytes() == before


@pytest.mark.parametrize("whole_study", [False, True])
def test_further_labels_and_findings_are_shown_and_a_labels_name_stays_text(report, path, whole_study):
    own = '"><script>x</script>'
    marks = [Mark("S1", 0.1, ectopic=True), *BEATS[1:], Mark("A2", 3.39), Mark("P2", 3.43), Mark(own, 3.7)]
    rate(path, "Anna", marks, findings={"murmur": "present", "systolic_timing": "Holosystolic"})
    rate(path, "Ben", findings={"murmur": "absent"})
    page = report(path.parent if whole_study else path, rater="Anna", drawn=not whole_study)
    assert "script" not in [tag for tag, _ in page.tags]
    for text in ("Holosystolic", own, "40", "ectopic", "Murmur 1 0", "P2 0.0"):
        assert text in page.text


@pytest.mark.parametrize("whole_study", [False, True])
def test_a_consensus_that_lags_behind_its_raters_is_not_called_finished(report, path, whole_study):
    for rater, marks in (("Anna", BEATS), ("Ben", BEATS[:6]), ("consensus", BEATS[:2])):
        rate(path, rater, marks)
    text = report(path.parent if whole_study else path).text
    assert ("consensus, out of date" if whole_study else "consensus. It is out of date") in text
    assert "Methods against the gold standard" not in text


def test_label_colours_come_from_the_table_of_labels(report, path, monkeypatch):
    monkeypatch.setitem(LABELS, "S3", LABELS["S3"]._replace(light="#123456", dark="#654321"))
    assert re.findall(r"\.S3 { color: (.*); }", report(path).source) == ["#123456", "#654321"]


def test_a_study_is_described_for_a_paper_with_raters_under_codes(report, path):
    marks = sorted([*BEATS[:6], Mark("S3", 0.55), Mark("unusable", 3.5, 3.0, 4.0)], key=lambda mark: mark.peak_s)
    for seed in range(3):
        for rater in ("Anna", "Bartholomew"):
            rate(record(path.with_name(f"{seed}.wav"), seed), rater, marks, notes="seen by Anna")
    rate(path, "Anna").write_text("{")
    (path.parent / "index.csv").write_text("recording,person,sex,surname\n0,p,f,Xu\n1,p,f,Xu\n2,q,m,Ek")
    page = report(path.parent, codes=True, drawn=True)
    for text in (
        "People 2 Recordings 3",
        "Beats 9",
        "Unusable 25.0 %",
        "sex f 1 2",
        "S3 3 3 S4 0 0",
        "S1 to S2, ms 3 300 (300 to 300)",
        "rater01 and rater02 100.0",
    ):
        assert text in page.text
    assert not re.search("Anna|Bartholomew|Xu", page.text)
    assert json.loads((path.parent / "phonomark-release-key.json").read_bytes())["raters"].keys() == {
        "anna",
        "bartholomew",
    }
    saved = {
        link["download"]: base64.b64decode(link["href"].partition(",")[2])
        for _, link in page.tags
        if "download" in link
    }
    assert list(saved) == ["intervals.svg", "typical-beat.svg", "bland-altman-plot.svg"]
    assert "next S1" in "".join(ElementTree.fromstring(saved["typical-beat.svg"]).itertext())

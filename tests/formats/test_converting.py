"""What `convert` keeps beside the marks."""

import json

import pytest

from phonomark._cli import main
from phonomark._formats.audio import audio_identity
from phonomark._formats.labels import FORMATS, read_labels, write_labels
from phonomark._formats.marks_file import encode_annotation
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark_algorithms._intervals import union
from tests.formats.samples import AUDIO
from tests.formats.stores import record

STATES = "0 0.2 0|0.2 0.5 4|0.5 0.6 1|0.6 0.8 2|0.8 0.9 3|0.9 1.3 0|1.3 1.4 1|1.4 1.6 2|1.6 2 0"


@pytest.fixture
def convert(tmp_path, capsys):
    audio = record(tmp_path / "a.wav")

    def convert(source, format):
        out = tmp_path / f"out-{source.suffix[1:]}{FORMATS[format].suffix}"
        assert main(["convert", str(source), "--audio", str(audio), "--to", format, "--out", str(out)]) == 0
        return out, read_labels(out, audio_identity(audio), audio), capsys.readouterr().err

    return convert


@pytest.mark.parametrize("format", ["csv", "json", "audacity", "textgrid", "wfdb", "sonic"])
def test_annotated_time_is_kept_or_said_to_be_lost(tmp_path, convert, format):
    (source := tmp_path / "a.tsv").write_text(STATES.replace(" ", "\t").replace("|", "\n"))
    out, imported, said = convert(source, format)
    if format in ("csv", "json"):
        assert (imported.annotated, said) == (((0.2, 0.9), (1.3, 1.6)), "")
        # The gap from S2 to S1 would pass for a diastole, had the range been lost.
        assert union(convert(out, "circor")[1].annotated).tolist() == [[0.5, 0.9], [1.3, 1.4]]
    else:
        assert "cannot hold them: annotated time" in said


def test_json_keeps_state_site_and_notes_and_csv_says_that_it_cannot(tmp_path, convert):
    work = Annotation(audio_identity(tmp_path / "a.wav"), "ana", (Mark("S1", 0.3),), (), "finished", "Soft.", "apex")
    (source := tmp_path / "a.ana.marks.json").write_bytes(encode_annotation(work))
    stored = json.loads(convert(source, "json")[0].read_bytes())
    assert [stored[name] for name in ("rater", "state", "site", "notes")] == ["", "finished", "apex", "Soft."]
    _, imported, said = convert(source, "csv")
    assert (imported.annotated, "cannot hold them: site, notes." in said) == (((0.0, 2.0),), True)


def test_an_annotated_stretch_with_no_mark_is_not_dropped_silently(tmp_path):
    notes = write_labels(tmp_path / "a.csv", [Mark("S1", 0.5)], "csv", AUDIO, annotated=[(0, 1), (2, 3)])
    assert notes == ("Left out, because no mark lies in them: 1 of the annotated stretches.",)

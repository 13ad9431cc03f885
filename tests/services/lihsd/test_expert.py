"""Finding, running and listing a rater's LiHSD choices, on a synthetic recording."""

import pickle
from dataclasses import replace

import pytest

from phonomark._formats.audio import read_recording, write_wav
from phonomark._formats.marks_file import encode_annotation, marks_path
from phonomark._formats.study.bands_file import BandsRecord, bands_path, read_bands, write_bands
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation, SeparationRecord
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.lihsd import CHOICE_COLUMNS, choice_cells, expert_choices, segment_with
from phonomark_algorithms import separate, simulate
from phonomark_algorithms._methods.lihsd import ImfBands, ImfSelection

BANDS = BandsRecord(ImfBands((30.0, 140.0), None, 0.25, 0.5), "robust", {"trials": 5, "decomposition": "iceemdan"})
OWN = SeparationRecord(ImfSelection((3, 5), (1, 2), 0.4, 0.6), "robust", {"trials": 5})


@pytest.fixture
def recording(tmp_path):
    heart, path = simulate(duration_s=3), tmp_path / "study" / "ward" / "a.wav"
    path.parent.mkdir(parents=True)
    write_wav(path, heart.samples, heart.rate_hz)
    return read_recording(path)


def save(recording, record, audio=None):
    annotation = Annotation(audio or recording.identity, "Ana", state="begun", separation=record)
    marks_path(recording.path, "Ana").write_bytes(encode_annotation(annotation, audio_path=recording.path.name))


def test_a_recordings_own_choices_come_before_the_nearest_folders_bands(recording, tmp_path):
    assert expert_choices(recording.path, "ana") is None
    write_bands(bands_path(tmp_path / "study", "Ana"), BANDS)
    save(recording, None)
    assert expert_choices(recording.path, "ana").choices == BANDS.bands
    assert expert_choices(recording.path, "ben") is None
    nearer = replace(BANDS.bands, fundamental_level=0.1)
    write_bands(bands_path(recording.path.parent, "ana"), replace(BANDS, bands=nearer))
    assert expert_choices(recording.path, "ana").choices == nearer
    save(recording, OWN)
    found = pickle.loads(pickle.dumps(expert_choices(recording.path, "ana")))
    assert (found.source, found.choices) == ("recording", OWN.choices)


def test_a_marks_folder_keeps_the_bands_of_its_studies_apart(recording, tmp_path):
    marks_folder = tmp_path / "marks"
    write_bands(bands_path(tmp_path / "other study", "ana", marks_folder), BANDS)
    assert expert_choices(recording.path, "ana", marks_folder) is None
    write_bands(bands_path(tmp_path / "study", "ana", marks_folder), BANDS)
    assert expert_choices(recording.path, "ana", marks_folder).source == "study"


def test_saved_choices_that_name_no_decomposition_run_on_ceemdan(recording):
    save(recording, OWN)
    found = segment_with(Analyzer(), recording, expert_choices(recording.path, "ana"))
    settings = {"trials": 5, "decomposition": "ceemdan"}
    expected = separate(recording.samples, recording.rate_hz, **vars(OWN.choices), settings=settings)
    assert found.events == expected.events != ()
    assert (found.signals["fundamental"].samples == expected.signals["fundamental"].samples).all()


@pytest.mark.parametrize(("change", "cause"), [({"sha256": "0" * 64}, "other audio"), ({"channel": 1}, "channel 2")])
def test_imf_numbers_are_refused_for_other_sound(recording, change, cause):
    save(recording, OWN, replace(recording.identity, **change))
    with pytest.raises(FileError, match=cause):
        segment_with(Analyzer(), recording, expert_choices(recording.path, "ana"))


def test_the_exports_cells_give_ranges_or_bands(recording, tmp_path):
    assert choice_cells(recording.path, "ana", None) == {}
    write_bands(bands_path(tmp_path / "study", "ana"), BANDS)
    carried, own = (choice_cells(recording.path, "ana", record) for record in (None, OWN))
    assert (carried["lihsd_choices"], carried["lihsd_fundamental_hz"]) == ("study", "30 to 140")
    assert own["lihsd_murmur_imfs"] == "1 to 2"
    assert {"decomposition=ceemdan", "removes_spikes=False", "trials=5"} <= set(own["lihsd_settings"].split())
    assert {*carried, *own} == set(CHOICE_COLUMNS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_bands_file_survives_a_text_editor(tmp_path, encoding):
    write_bands(path := bands_path(tmp_path, "ana"), BANDS)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert read_bands(path) == BANDS


@pytest.mark.parametrize(
    ("old", "new"), [("30.0", "300"), ("0.25", "25"), ('"version": 1', '"version": 2'), ("trials", "tries"), ("}", "")]
)
def test_a_bad_bands_file_is_named(recording, old, new):
    write_bands(path := bands_path(recording.path.parent, "ana"), BANDS)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(FileError, match=r"lihsd-bands\.ana\.json"):
        expert_choices(recording.path, "ana")

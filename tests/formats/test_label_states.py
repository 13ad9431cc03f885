"""Heart states, as onsets and as one for each sample or frame."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from phonomark._formats.audio import audio_identity
from phonomark._formats.labels import ImportOptions, LabelQuestionError, labels_beside, read_labels, write_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import AudioIdentity
from tests.formats.samples import cell_array, save_matlab_73, thumps, timing

AUDIO = AudioIdentity("", 2000.0, 6000)
NAMES = ("S1", "systole", "S2", "diastole")
ONSETS_S = [
    (beat + offset_s, name) for beat in range(3) for offset_s, name in zip((0.2, 0.3, 0.5, 0.6), NAMES, strict=True)
]
ONSETS = [(round(2000 * time_s) + 1, name) for time_s, name in ONSETS_S]
SPANS = [(name, round(time_s, 6), round(time_s + 0.1, 6)) for time_s, name in ONSETS_S if name[0] == "S"]
MARKS = [Mark(name, (start_s + end_s) / 2, start_s, end_s) for name, start_s, end_s in SPANS]


def states(rate_hz, duration_s=3):
    tenths = np.tile([4, 4, 1, 2, 2, 3, 4, 4, 4, 4], 3)
    return np.repeat(tenths, rate_hz // 10)[: round(duration_s * rate_hz)]


def lines(form, rows):
    return "".join(form.format(*row) + "\n" for row in rows)


def read(path, audio=AUDIO, **options):
    return read_labels(path, audio, "a.wav", options=ImportOptions(**options))


def spans(imported):
    return [(mark.label, round(mark.start_s, 6), round(mark.end_s, 6)) for mark in imported.marks]


@pytest.mark.parametrize("form", ["state_ans", "state_ans0", "nested", "7.3"])
def test_stateans(tmp_path, form):
    path, cells = tmp_path / "a.mat", cell_array(ONSETS)
    if form == "nested":
        for at, (_, name) in enumerate(ONSETS):
            cells[at, 1] = cell_array([(name,)])
    save_matlab_73(path, state_ans=cells) if form == "7.3" else savemat(path, {form: cells})
    imported = read(path)
    assert (imported.format, spans(imported), imported.warnings) == ("stateans", SPANS, ())
    assert (imported.annotated[0][0], imported.annotated[-1][1]) == (0.2, 2.6)
    assert spans(read(path, AudioIdentity("", 44_100.0, 132_300))) == SPANS


def test_noise_brackets_are_unusable_and_not_annotated(tmp_path):
    savemat(tmp_path / "a.mat", {"state_ans": cell_array([*ONSETS[:4], (2001, "(N"), (4001, "N)"), *ONSETS[4:]])})
    imported = read(tmp_path / "a.mat")
    assert spans(imported) == [*SPANS[:2], ("unusable", 1, 2), *SPANS[4:]]
    assert not any(start_s < 2.2 and end_s > 1 for start_s, end_s in imported.annotated)


def test_stateans_is_written_as_the_challenge_has_it(tmp_path):
    marks = [*MARKS[:2], Mark("unusable", 1.4, 0.6, 2.2), *MARKS[4:]]
    write_labels(tmp_path / "a.mat", marks, "stateans", AUDIO)
    rows = [tuple(row) for row in loadmat(tmp_path / "a.mat", simplify_cells=True)["state_ans"]]
    assert rows == [*ONSETS[:3], (1201, "(N"), (4401, "N)"), *ONSETS[8:]]
    assert spans(read(tmp_path / "a.mat")) == [*SPANS[:2], ("unusable", 0.6, 2.2), *SPANS[4:]]


def test_a_stateans_that_fits_the_recordings_own_rate_is_asked_about(tmp_path):
    savemat(tmp_path / "a.mat", {"state_ans": cell_array([(sample // 2 + 1, name) for sample, name in ONSETS])})
    slow = AudioIdentity("", 1000.0, 3000)
    with pytest.raises(LabelQuestionError, match=r"2000 Hz.*or at the recording's 1000 Hz"):
        read(tmp_path / "a.mat", slow)
    assert spans(read(tmp_path / "a.mat", slow, rate_hz=1000)) == SPANS


@pytest.mark.parametrize(
    "text",
    [
        lines("{},{}", ONSETS),
        lines("'{1}'\t{0:,}", ONSETS),
        "sample;state\n" + lines("{};{}", [(sample, at % 4 + 1) for at, (sample, _) in enumerate(ONSETS)]),
        lines("{:.3f} {}", ONSETS_S),
        "onset_ms,label\n" + lines("{:.0f},{}", [(1000 * time_s, name) for time_s, name in ONSETS_S]),
        "recording,start_s,label\nb,9,S1\n" + lines("a,{:.3f},{}", ONSETS_S),
        lines("{0:.3f}\t{0:.3f}\t{1}", ONSETS_S),
    ],
    ids=["samples", "state first", "numbered", "seconds", "milliseconds", "study table", "Audacity points"],
)
def test_onsets_in_text_are_not_taken_for_peaks(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert spans(read(tmp_path / "a.csv")) == SPANS


@pytest.mark.parametrize(
    ("variables", "warned"),
    [
        ({"assigned_states": states(2000)}, False),
        ({"qt": states(50), "Fs": 1000, "audio_segmentation_Fs": 50}, False),
        ({"x": states(100, 2.8), "fs": 100, "pcg": thumps()}, False),
        ({"x": states(50)}, True),
        ({"states": states(2000, 2.8)}, True),
    ],
)
def test_a_state_for_each_sample_or_frame(tmp_path, variables, warned):
    savemat(tmp_path / "a.mat", variables)
    imported = read(tmp_path / "a.mat")
    assert (spans(imported), bool(imported.warnings)) == (SPANS, warned)


@pytest.mark.parametrize(
    "text",
    [
        lines("{}", zip(states(2000))),
        "Signals,Labels,note\n" + lines("{:.4f},{},seen", zip(thumps(2000, 3), states(2000), strict=True)),
        "time;state\n" + lines("{:.2f};{}", zip(np.arange(140) / 50, states(50), strict=False)).replace(".", ","),
    ],
    ids=["alone", "beside the sound", "beside times"],
)
def test_a_column_of_states(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert spans(read(tmp_path / "a.csv")) == SPANS


@pytest.mark.parametrize(("heading", "step"), [("time_s", 0.02), ("t (ms)", 20), ("sample", 40)])
def test_states_start_where_their_times_do(tmp_path, heading, step):
    rows = list(zip(np.arange(150) * step, states(50), strict=True))[50:]
    (tmp_path / "a.csv").write_text(f"{heading},state\n" + lines("{:g},{}", rows))
    assert spans(read(tmp_path / "a.csv")) == SPANS[2:]


def test_a_mask_is_warned_of_and_a_class_is_no_state(tmp_path):
    savemat(tmp_path / "a.mat", {"label": states(2000) % 2})
    assert "just means a sound" in read(tmp_path / "a.mat").warnings[0]
    savemat(tmp_path / "a.mat", {"pcg": thumps(2000, 3), "fs": 2000, "label": np.ones(6000)})
    assert labels_beside(tmp_path / "a.mat") == []
    savemat(tmp_path / "a.mat", {"label": states(2000) % 4 + 1})
    with pytest.raises(FileError, match="1 is not S1"):
        read(tmp_path / "a.mat")


def test_an_unknown_state_ends_the_sound_before_it(tmp_path):
    (tmp_path / "a.csv").write_text(lines("{},{}", ONSETS).replace("systole", "sístole"))
    assert spans(read(tmp_path / "a.csv")) == SPANS


@pytest.mark.parametrize("form", ["{1}\t{2}\t{0}", "{1},{0}"])
def test_a_stray_remark_does_not_turn_marks_into_onsets(tmp_path, form):
    (tmp_path / "a.txt").write_text(lines(form, SPANS))
    (tmp_path / "b.txt").write_text(lines(form, [*SPANS, ("systole", 2.9, 2.9)]))
    plain, remarked = read(tmp_path / "a.txt"), read(tmp_path / "b.txt")
    assert (timing(remarked.marks), remarked.unknown) == (timing(plain.marks), {"systole": 1})


def test_states_whose_rate_or_numbering_is_unclear_are_not_guessed(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, states(70))
    with pytest.raises(LabelQuestionError, match="210 states for 3 s"):
        read(path)
    assert spans(read(path, rate_hz=70)) == SPANS
    for wrong, cause in ((states(50) - 1, "from 0 to 3"), (np.array([0, 1, 0, 2, 0])[states(50)], "do not follow")):
        savemat(tmp_path / "a.mat", {"labels": wrong})
        with pytest.raises(FileError, match=cause):
            read(tmp_path / "a.mat")


@pytest.mark.parametrize("rate_hz", [None, 50])
def test_states_are_written_for_training_code(tmp_path, rate_hz):
    write_labels(tmp_path / "a.mat", MARKS, "states", AUDIO, rate_hz=rate_hz)
    write_labels(tmp_path / "a.csv", MARKS, "states-csv", AUDIO, rate_hz=rate_hz)
    rate_hz = rate_hz or 2000
    expected = states(rate_hz)
    expected[: rate_hz // 5] = expected[round(2.6 * rate_hz) :] = 0
    saved = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert (saved["fs"], saved["states"].tolist()) == (rate_hz, expected.tolist())
    assert np.loadtxt(tmp_path / "a.csv", skiprows=1).tolist() == expected.tolist()
    assert spans(read(tmp_path / "a.mat")) == spans(read(tmp_path / "a.csv")) == SPANS


def test_the_reference_is_found_in_the_challenges_layout_and_springers_result_is_not(tmp_path):
    reference = tmp_path / "annotations/hand_corrected/training-a_StateAns/a0001_StateAns.mat"
    for path in (reference, tmp_path / "annotations/springer_alg/training-a-Aut/a0001_StateAns0.mat"):
        path.parent.mkdir(parents=True)
        savemat(path, {"state_ans": cell_array(ONSETS)})
    for folder in ("training-a", "training/training-a", "validation"):
        assert labels_beside(tmp_path / folder / "a0001.wav") == [reference]
    assert labels_beside(tmp_path / "training-a" / "a0002.wav") == []


def test_a_recording_is_its_own_reference_only_if_it_holds_states(tmp_path):
    (tmp_path / "a.csv").write_text("pcg,state\n" + lines("{:.4f},{}", zip(thumps(2000, 3), states(2000), strict=True)))
    (tmp_path / "b.csv").write_text("pcg\n" + lines("{:.4f}", zip(thumps())))
    assert (labels_beside(tmp_path / "a.csv"), labels_beside(tmp_path / "b.csv")) == ([tmp_path / "a.csv"], [])
    with pytest.raises(FileError, match="a recording's samples, not labels"):
        read(tmp_path / "b.csv")
    with pytest.raises(FileError, match="choose another name"):
        write_labels(tmp_path / "b.csv", MARKS, "csv", AUDIO)


@pytest.mark.parametrize("stem", ["a0003", "b0009", "f0002"])
def test_published_stateans_files_match_their_tables(data, stem):
    audio = data / "as-published" / f"{stem}.wav"
    (path,) = labels_beside(audio)
    rows = np.loadtxt(next(data.glob(f"cinc-*/{stem}.tsv")))
    np.testing.assert_allclose(read(path, audio_identity(audio)).annotated, rows[rows[:, 2] > 0, :2], atol=1e-6)

"""Recordings in MATLAB, NumPy, EDF and text files. All are synthetic."""

import json

import edfio
import numpy as np
import pytest
from scipy.io import savemat

import phonomark
from phonomark._formats.audio import audio_identity, find_recordings, read_recording, write_wav
from phonomark._formats.signals import SignalAnswer, UnclearSignalError, question_about, remember_answer
from phonomark._formats.signals.answers import ANSWERS_NAME
from phonomark._model.errors import FileError
from tests.formats.samples import assert_alike, cell_array, ecg_beats, save_matlab_73, thumps

RATE_HZ = 2000
SOUND, ECG, OTHER = thumps(RATE_HZ), ecg_beats(RATE_HZ), thumps(RATE_HZ, first_s=0.1)
TIMES_S = np.arange(len(SOUND)) / RATE_HZ
COUNTS = np.round(512 + 900 * SOUND)


def rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def written(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def assert_sound(path, has_ecg=False, **answer):
    recording = phonomark.read_recording(path, **answer)
    assert (recording.rate_hz, recording.duration_s, recording.warnings) == (RATE_HZ, 2, ())
    assert_alike(recording.samples, SOUND)
    assert (recording.ecg is not None) == has_ecg
    if has_ecg:
        assert_alike(recording.ecg.samples, ecg_beats(recording.ecg.rate_hz))
    assert answer or audio_identity(path) == recording.identity
    assert find_recordings(path.parent) == [path]
    return recording


@pytest.mark.parametrize("version", ["4", "6", "7", "7.3"])
def test_every_matlab_version_gives_its_own_rate(tmp_path, version):
    """libsndfile takes such a file for audio at 44.1 kHz."""
    path, variables = tmp_path / "a.mat", {"ECG": ECG, "sig": SOUND, "fs": float(RATE_HZ)}
    if version == "7.3":
        save_matlab_73(path, **variables)
    else:
        savemat(path, variables, format="4" if version == "4" else "5", do_compression=version == "7")
    recording = assert_sound(path, has_ecg=True)
    assert (recording.channel_names, recording.identity.channel) == (("ECG", "sig"), 1)


@pytest.mark.parametrize(
    ("has_ecg", "variables"),
    [
        (False, {"y": (SOUND * 30_000).astype(np.int16)[:, None], "Fs": np.uint16(RATE_HZ), "site": "apex"}),
        (False, {"t": TIMES_S, "s": SOUND, "states": np.repeat([4, 1, 2, 3], 1000)}),
        (False, {"rec": {"x": SOUND, "SamplingRate": RATE_HZ}, "video": {"fs": 25}}),
        (False, {"v1": SOUND, "t": np.arange(4000), "fs": "2000"}),
        (False, {"x": SOUND, "sound_mask": np.abs(SOUND) > 0.1, "dt": 0.0005}),
        (True, {"pcg": {"data": SOUND, "fs": RATE_HZ}, "ecg": {"data": ECG[::4], "fs": 500}}),
        (True, {"pcg": SOUND, "fs_pcg": RATE_HZ, "ecg": ECG[::4], "fs_ecg": 500}),
        (True, {"data": np.column_stack([TIMES_S, ECG, SOUND])}),
        (True, {"data": np.array([SOUND, ECG]), "fs": RATE_HZ}),
        (True, {"data": np.column_stack([OTHER, SOUND, ECG]), "labels": ["Resp", "PCG ", "ECG "], "isi": 0.5,
                "isi_units": "ms"}),
        (True, {"data": np.concatenate([ECG[::2], SOUND]), "titles": ["ECG  ", "Phono"], "datastart": [[1], [2001]],
                "dataend": [[2000], [6000]], "samplerate": [[1000], [2000]]}),
    ],
    ids=["integers", "time and states", "struct", "counter", "mask", "a struct each",
         "two rates", "columns", "rows", "BIOPAC", "LabChart"],
)  # fmt: skip
def test_matlab_layouts(tmp_path, variables, has_ecg):
    savemat(tmp_path / "a.mat", variables, do_compression=True)
    assert_sound(tmp_path / "a.mat", has_ecg)


OPENSIGNALS = {"0:7": {"sampling rate": RATE_HZ, "column": ["nSeq", "I1", "A1", "A2"], "label": ["A1", "A2"]}}
OPENSIGNALS["0:7"]["sensor"] = ["ECG", "RAW"]
TEXTS = {
    "rate line": "# Sampling Rate (Hz):= 2000\n# Labels:= PCG\n" + rows("{:.5f}", SOUND),
    "kilohertz": "Patient 7, apex\nHeart rate: 120\nBaud rate: 9600\nfs = 2 kHz\n\n" + rows("{:.5e}", SOUND),
    "decimal commas alone": "Sample rate: 2.000 Hz\n" + rows("{:.5f}", SOUND).replace(".", ","),
    "no header": rows("{:.4f} {:.5f}", TIMES_S, SOUND),
    "units below": "Time,Channel A\n(ms),(mV)\n\n" + rows("{:.1f},{:.5f}", 1000 * TIMES_S, SOUND),
    "rounded millis": "millis,value\n" + rows("{:.0f},{:.0f}", np.floor(81_234 + 1000 * TIMES_S), COUNTS),
    "coarse clock": "seconds,value\n" + rows("{:.1f},{:.0f}", TIMES_S + 0.02, COUNTS),
    "clock times": "when\tsound\n" + rows("12:03:{:07.4f}\t{:.5f}", TIMES_S, SOUND),
    "pandas index": ",time_s,x\n" + rows("{},{:.4f},{:.5f}", range(4000), TIMES_S, SOUND),
    "with classes": "id,time_s,pcg,class\n" + rows("7,{:.4f},{:.5f},1", TIMES_S, SOUND),
    "one row": "fs = 2000\n" + ",".join(f"{value:.5f}" for value in SOUND),
    "ECG beside V2": "Time (s),V1,V2\n" + rows("{:.4f},{:.4f},{:.5f}", TIMES_S, ECG, SOUND),
    "ECG named": "time,Stethoscope,ECG\n" + rows("{:.4f},{:.5f},{:.4f}", TIMES_S, SOUND, ECG),
    "ECG by shape": "t;ch1;ch2\n" + rows("{:.4f};{:.4f};{:.5f}", TIMES_S, ECG, SOUND).replace(".", ","),
    "ECG quoted": '"t","II","x"\n' + rows('"{:.4f}";"{:.4f}";"{:.5f}"', TIMES_S, ECG, SOUND)
    .translate({46: ",", 59: ","}),
    "ECG LabChart": "Interval=\t0.5 ms\nChannelTitle=\tECG\tMic\nRange=\t2 mV\t10 V\n"
    + rows("{:.4f}\t{:.4f}\t{:.5f}", TIMES_S, ECG, SOUND),
    "ECG BIOPAC": "a.acq\n0.5 msec/sample\n2 channels\nEKG\nmV\nHeart sound\nV\nCH1\tCH2\t\n4000\t4000\t\n"
    + rows("{:.4f}\t{:.5f}\t", ECG, SOUND),
    "ECG OpenSignals": f"# OpenSignals Text File Format\n# {json.dumps(OPENSIGNALS)}\n# EndOfHeader\n"
    + rows("{}\t0\t{:.0f}\t{:.0f}\t", np.arange(4000) % 16, 500 * ECG, COUNTS),
}  # fmt: skip


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_recorders_write_it(tmp_path, name):
    assert_sound(written(tmp_path / "a.txt", TEXTS[name]), has_ecg=name.startswith("ECG"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text_in_any_encoding(tmp_path, encoding):
    assert_sound(written(tmp_path / "a.csv", ("Café\n" + TEXTS["ECG named"]).replace("\n", "\r\n"), encoding), True)


@pytest.mark.parametrize(
    ("text", "has_ecg"),
    [
        ("Starting up\n" + rows("{:.0f}", COUNTS), False),
        (rows("10:15:{:06.3f} -> {:.0f}", TIMES_S // 0.033 * 0.033, COUNTS), False),
        (rows("ecg:{:.0f},mic:{:.0f}", 500 * ECG, COUNTS), True),
        (rows("{:.0f},{:.0f}", 500 * TIMES_S * RATE_HZ, COUNTS), False),
        ("Ready\n" + rows("{:.0f},{:.0f}", 500 * TIMES_S * RATE_HZ, COUNTS), False),
        (rows("ECG:{:.0f}\nPCG:{:.0f}", 500 * ECG, COUNTS), True),
        (rows("Analog value = {:.0f}", COUNTS), False),
        (rows("{:.4f} V", SOUND), False),
        (",0\n" + rows("{},{:.5f}", range(4000), SOUND), False),
    ],
    ids=[
        "values",
        "serial monitor",
        "serial plotter",
        "micros with no heading",
        "banner",
        "in turns",
        "words",
        "unit",
        "pandas",
    ],
)
def test_an_arduino_log_needs_its_rate_and_is_never_guessed(tmp_path, text, has_ecg):
    path = written(tmp_path / "a.txt", text)
    with pytest.raises(FileError, match=r"a\.txt: .*give rate_hz=$"):
        phonomark.read_recording(path)
    assert_sound(path, has_ecg, rate_hz=RATE_HZ)


def test_a_garbled_line_keeps_its_place_and_a_last_one_is_dropped(tmp_path):
    lines = TEXTS["rate line"].splitlines()
    lines[100] = "0.0?1"
    recording = read_recording(written(tmp_path / "a.txt", "\n".join([*lines, "Done."])))
    assert_alike(recording.samples, SOUND)
    assert "first line 101" in recording.warnings[0]
    lines[500:600] = ["x"] * 100
    with pytest.raises(FileError, match=r"line 101: '0\.0\?1' is not a row of numbers"):
        read_recording(written(tmp_path / "a.txt", "\n".join(lines)))


def test_a_garbled_first_row_is_not_taken_for_the_headings(tmp_path):
    text = TEXTS["ECG named"].replace("\n0.0000,", "\n-,-,-\n#DIV/0!,", 1)
    recording = read_recording(written(tmp_path / "a.csv", text))
    assert (recording.channel_names, recording.duration_s) == (("Stethoscope", "ECG"), 2)


def test_lost_samples_do_not_shift_what_follows(tmp_path):
    kept = (TIMES_S < 0.5) | (TIMES_S > 0.6)
    recording = read_recording(
        written(tmp_path / "a.csv", "time,x\n" + rows("{:.4f},{:.5f}", TIMES_S[kept], SOUND[kept]))
    )
    assert_alike(recording.samples, SOUND)
    assert "Gaps with no samples: 1, first at 0.50 s" in recording.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# fs: 4000\n" + TEXTS["ECG named"], "its stated rate and its time column disagree"),
        ("time,x\n" + rows("{:.4f},{:.5f}", TIMES_S % 1, SOUND), "does not run forwards"),
        ("time,x\n" + rows("{},{:.5f}", range(4000), SOUND), "the unit of its time column is unclear"),
        ("time,x\n" + rows("{:.4f},{:.5f}", TIMES_S, SOUND).replace(".", ","), "write numbers with a dot"),
        ("time,ECG\n" + rows("{:.4f},{:.5f}", TIMES_S, ECG), "no heart sound, only 'ECG'"),
        ("# fs: 100\n" + rows("{:.5f}", SOUND), "sample rate is 100 Hz"),
        ("0.25\t0.35\tS1\n0.5\t0.6\tS2\n", "if it holds labels, import it"),
        ("Sample Rate: 2000 Hz. Sample values on dB scale.\n" + rows("{:.5f}", SOUND), "on a dB scale"),
        ("Sample Rate: 2000 Hz. 2 channels (stereo).\n" + rows("{:.5f}", SOUND), "share one column"),
        ("Dear colleague", "no column of samples"),
    ],
    ids=lambda value: value[-30:],
)
def test_text_that_cannot_be_read_says_why(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        read_recording(written(tmp_path / "a.csv", text))


def test_a_given_rate_overrules_the_files_own_with_a_warning(tmp_path):
    recording = phonomark.read_recording(written(tmp_path / "a.txt", TEXTS["rate line"]), rate_hz=1000)
    assert recording.duration_s == 4
    assert recording.warnings == ("The file gives a rate of 2000 Hz, but was read at 1000 Hz, as you asked.",)


@pytest.mark.parametrize(
    "line",
    [
        "Serial rate: 115200 baud",
        "Started, rate 9600",
        "# ADC, FS = 1023",
        "Patient Sr 1042",
        "# ECG sample rate: 500 Hz",
    ],
)
def test_other_numbers_in_a_header_are_no_sample_rate(tmp_path, line):
    assert question_about(written(tmp_path / "a.txt", f"{line}\n" + rows("{:.0f}", COUNTS))).asks_rate


@pytest.mark.parametrize(
    "variables",
    [
        {"rate": 72},
        {"fs": 2.0},
        {"fs": 4000, "fs_new": 2000},
        {"fs": 2000, "sound_envelope": np.abs(SOUND)},
    ],
    ids=lambda variables: " ".join(variables),
)
def test_a_misleading_matlab_variable_raises_a_question(tmp_path, variables):
    savemat(tmp_path / "a.mat", {"x": SOUND, **variables})
    with pytest.raises(UnclearSignalError):
        read_recording(tmp_path / "a.mat")


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("turned", [False, True])
def test_numpy_matrices(tmp_path, order, turned):
    matrix = np.array([ECG, SOUND], ">f4")
    np.save(tmp_path / "a.npy", np.asarray(matrix.T if turned else matrix, order=order))
    assert_sound(tmp_path / "a.npy", has_ecg=True, rate_hz=RATE_HZ)


def test_a_pickle_in_a_numpy_file_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    with pytest.raises(FileError, match="pickled Python objects"):
        read_recording(tmp_path / "a.npy")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(("suffix", "kind"), [("edf", "Edf"), ("bdf", "Bdf")])
def test_edf_signals_keep_their_own_rates(tmp_path, suffix, kind):
    signal, path = getattr(edfio, f"{kind}Signal"), tmp_path / f"a.{suffix}"
    signals = [signal(ECG[::4], 500, label="ECG II"), signal(TIMES_S[::80], 25, label="Resp")]
    getattr(edfio, kind)([*signals, signal(SOUND, RATE_HZ, label="Chest")], annotations=[]).write(path)
    assert assert_sound(path, has_ecg=True).identity.channel == 2
    path.write_bytes(path.read_bytes()[:-100])
    assert "cut short" in read_recording(path).warnings[0]


def test_one_of_several_sounds_must_be_chosen(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"PCG": OTHER, "PCG2": SOUND, "AUX": OTHER, "fs": RATE_HZ})
    with pytest.raises(FileError, match=r"may be any of 'PCG', 'PCG2'; give signal=$"):
        phonomark.read_recording(path)
    for answer in ({"signal": "pcg2"}, {"signal": "2"}, {"channel": 1}):
        assert_sound(path, **answer)
    with pytest.raises(FileError, match="no signal 'x', only 'PCG', 'PCG2', 'AUX'"):
        phonomark.read_recording(path, signal="x")


def test_signals_of_one_name_can_be_told_apart(tmp_path):
    edfio.Edf([edfio.EdfSignal(each, RATE_HZ, label="PCG") for each in (OTHER, SOUND)]).write(tmp_path / "a.edf")
    assert_sound(tmp_path / "a.edf", signal="PCG 2")


def test_an_answer_holds_for_its_folder_and_can_be_changed(tmp_path):
    text = "a,b\n" + rows("{:.4f},{:.4f}", OTHER, SOUND)
    one, two, below = (written(tmp_path / name, text) for name in ("1.csv", "2.csv", "other/3.csv"))
    question = question_about(one)
    assert (list(question.previews), question.asks_rate) == (["a", "b"], True)
    remember_answer(one, SignalAnswer(RATE_HZ, "b"), tmp_path)
    recording = read_recording(two)
    assert_alike(recording.samples, SOUND)
    assert (audio_identity(two), "2000 Hz, as set for its folder" in recording.warnings[0]) == (
        recording.identity,
        True,
    )
    assert question_about(two).suggested == SignalAnswer(RATE_HZ, "b")
    with pytest.raises(UnclearSignalError):
        read_recording(below)
    remember_answer(below, SignalAnswer(1000, "a"), tmp_path)
    assert [(each.rate_hz, each.channel) for each in map(audio_identity, (one, below))] == [(1000, 0)] * 2
    remember_answer(below, SignalAnswer(500))
    assert [audio_identity(path).rate_hz for path in (one, below)] == [1000, 500]
    remember_answer(below, SignalAnswer(4000), tmp_path)
    assert [audio_identity(path).rate_hz for path in (one, below)] == [4000, 4000]


def test_an_answer_is_kept_at_home_where_the_folder_refuses_it(tmp_path):
    path = written(tmp_path / "a.txt", rows("{:.4f}", SOUND))
    (tmp_path / ANSWERS_NAME).mkdir()
    remember_answer(path, SignalAnswer(RATE_HZ))
    assert audio_identity(path).rate_hz == RATE_HZ


def test_a_folders_tables_are_not_recordings(tmp_path):
    generator, count = np.random.default_rng(0), np.arange(3000)
    tables = {
        "index.csv": "recording,age,weight\n" + rows("r{},{},{:.1f}", count, count % 80, np.sin(count / 50)),
        "REFERENCE.csv": rows("a{:04},{}", count, generator.choice([-1, 1], 3000)),
        "features.csv": rows("{:.4f},{:.4f}", *generator.normal(size=(2, 3000))),
        "orphan.tsv": rows("{:.2f}\t{:.2f}\t{}", count / 5, count / 5 + 0.2, count % 4 + 1),
        "beats.csv": "S1_start,S1_end,rr\n" + rows("{:.2f},{:.2f},{:.3f}", count, count + 0.1, np.sin(count / 50)),
        "states.csv": "Signals,Labels\n" + rows("0.01,{}", count // 100 % 4 + 1),
        "meta.csv": "wav,sample_rate,length\n" + rows("r{}.wav,2000,{:.1f}", count, np.sin(count / 9)),
        "sounds.csv": "name,sound_energy\n" + rows("r{},{:.3f}", count, np.sin(count / 9)),
        "rr.txt": rows("{:.3f}", 0.8 + 0.1 * np.sin(count[:600])),
        "loss.csv": "loss\n" + rows("{:.5f}", np.exp(-count / 500)),
        "copy_envelope.txt": rows("{:.5f}", np.abs(SOUND)),
        "peaks.txt": rows("{}", count * 1700),
        "ecg.csv": "time,ECG\n" + rows("{:.4f},{:.5f}", TIMES_S, ECG),
        "LICENSE.txt": "Some words.\n" * 1000,
        "copy.txt": TEXTS["rate line"],
        "real.txt": TEXTS["rate line"],
    }
    for name, text in tables.items():
        written(tmp_path / name, text)
    write_wav(tmp_path / "copy.wav", SOUND, RATE_HZ)
    savemat(tmp_path / "x_StateAns.mat", {"state_ans": cell_array([(1, "S1")])})
    savemat(tmp_path / "y.mat", {"states": count // 100 % 4 + 1, "fs": RATE_HZ})
    np.save(tmp_path / "mfcc.npy", generator.normal(size=(300, 300)))
    assert [path.name for path in find_recordings(tmp_path)] == ["copy.wav", "real.txt"]


def test_the_published_ephnogram_record_opens_with_its_ecg(data):
    recording = read_recording(data / "as-published" / "ECGPCG0003.mat")
    assert (recording.channel_names[recording.identity.channel], recording.identity.rate_hz) == ("PCG", 8000)
    assert len(recording.ecg.samples) / recording.ecg.rate_hz == recording.duration_s == 30

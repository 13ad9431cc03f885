"""What must hold for any bytes at all: a parser gives sound values, or refuses in one line."""

import io
import json
import tempfile
from pathlib import Path

import edfio
import numpy as np
import soundfile
from scipy.io import savemat

from phonomark._formats.audio import audio_identity, read_recording
from phonomark._formats.audio.reading import wfdb_ecg
from phonomark._formats.channels.wfdb_header import header_beside
from phonomark._formats.labels import FORMATS, ImportOptions, read_labels, write_labels
from phonomark._formats.marks_file import encode_annotation, read_annotation, read_summary
from phonomark._formats.signals import SignalAnswer, answer_for_this_run, holds_recording
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation, SeparationRecord
from phonomark_algorithms._core.types import extent_s
from phonomark_algorithms._methods.lihsd.types import ImfSelection
from tests.formats.samples import AUDIO, MARKS, cell_array, ecg_beats, thumps
from tests.formats.test_label_tools import FILES, RIVALS, eaf, grid, task


def check(target, data, folder):
    try:
        TARGETS[target][0](data, folder)
    except FileError as error:
        assert len(error.cause.splitlines()) == 1, error.cause  # noqa: PT017


def _labels(data, folder):
    (folder / "labels").write_bytes(data)
    options = ImportOptions(keep_unknown=len(data) % 3 == 0)
    marks = read_labels(folder / "labels", AUDIO, "a.wav", options=options).marks
    for mark in marks:
        assert 0 <= extent_s(mark)[0] <= mark.peak_s <= extent_s(mark)[1] <= AUDIO.duration_s
    # Whatever was let in must also get out, and back in.
    writable = list(FORMATS)
    format = writable[len(data) % len(writable)]
    if marks:
        write_labels(folder / "export", marks, format, AUDIO)
        options = ImportOptions(keep_unknown=True)
        again = _must_read(lambda: read_labels(folder / "export", AUDIO, "a.wav", options=options)).marks
        if format not in ("circor", "stateans", "states", "states-csv"):
            assert {mark.label for mark in again} == {mark.label for mark in marks}


def _marks_file(data, folder):
    path = folder / "a.ana.marks.json"
    path.write_bytes(data)
    annotation = read_annotation(path)
    assert read_summary(path).mark_count == len(annotation.marks)
    path.write_bytes(encode_annotation(annotation))
    assert _must_read(read_annotation, path) == annotation


def _header(data, folder):
    if not (folder / "a.dat").exists():
        (folder / "a.dat").write_bytes(np.arange(-600, 600, dtype="<i2").tobytes())
        (folder / "a.wav").write_bytes(_sound("WAV", "PCM_16"))
    (folder / "a.hea").write_bytes(data)
    _must_read(header_beside, folder / "a.wav")
    ecg = _must_read(wfdb_ecg, folder / "a.wav")
    assert ecg is None or np.abs(ecg.samples).max() <= 1
    _check_recording(folder / "a.hea")


def _audio(data, folder):
    (folder / "sound").write_bytes(data)
    _check_recording(folder / "sound")


def _signals(suffix):
    def check_file(data, folder):
        (folder / f"signals{suffix}").write_bytes(data)
        _must_read(holds_recording, folder / f"signals{suffix}")
        with answer_for_this_run(SignalAnswer(500.0 if len(data) % 4 else None)):
            _check_recording(folder / f"signals{suffix}")

    return check_file


def _check_recording(path):
    recording = read_recording(path)
    assert np.abs(recording.samples).max() <= 1
    assert recording.ecg is None or np.abs(recording.ecg.samples).max() <= 1
    assert abs(len(recording.samples) - recording.duration_s * recording.rate_hz) <= 1
    assert _must_read(audio_identity, path, recording.identity.channel) == recording.identity


def _must_read(read, *arguments):
    try:
        return read(*arguments)
    except FileError as error:
        raise AssertionError(error) from error


def _exports(*formats):
    with tempfile.TemporaryDirectory() as folder:
        for format in formats:
            write_labels(Path(folder, "seed"), MARKS, format, AUDIO)
            yield Path(folder, "seed").read_bytes()


def _table_seeds():
    yield from _exports("csv", "circor", "audacity", "sonic")
    yield b"Location;Value\n0,5;S1\n0,8;S2\n"
    yield b"fname,cycle,sound,location\nset_a/normal__a.wav,1,S1,2000\nb.wav,1,S2,3200\n"
    yield b",S1,S2,S1,S2\ra.aif,,3200,6000\rb.aif,100,200\r"
    yield b"onset\tduration\ttype\n0.5\t0.1\tS1\n"
    yield b'"label" "start" "end"\n"1" "S1" 0.5 0.6\n'
    yield b"0.5,S1\n0:00.8,S2\n"
    yield "Title\nLabel;Start (ms);Duration (ms)\nlub;500;100\n".encode("utf-16")


def _marks_seeds():
    record = SeparationRecord(
        ImfSelection((3, 5), (1, 2), 0.3, 0.2), "paper", {"seed": 0, "noise": 0.2, "engine": "fast"}
    )
    data = encode_annotation(Annotation(AUDIO, "ana", MARKS[:5], (2.5,), notes="é\n", separation=record))
    return data, data.decode().encode("utf-8-sig")


def _header_seeds():
    yield b"a 2 2000 200\r\na.wav 16+44 1 16 0 0 0 0 PCG\r\na.dat 16 1000 16 0 1 0 0 ECG\r\n# Normal\r\n"
    yield b"a 3 1000/2(0) 100 10:00:00\na.dat 212x2 200/mV 12 0 0 0 0 PCG\na.dat 212 1 1 0 0 0 0 II\na.dat 212\n"
    yield b"a 1 4000\na.dat 24:0+3\n"


def _sound(format, subtype, channels=1):
    data = io.BytesIO()
    samples = np.tile(thumps(4000, 0.05, 0.02)[:, None], channels)
    soundfile.write(data, samples, 8000 if format in ("MP3", "OGG") else 4000, subtype, format=format)
    return data.getvalue()


def _audio_seeds():
    kinds = "WAV PCM_16", "WAV FLOAT", "WAV ULAW", "WAV IMA_ADPCM", "AIFF PCM_24", "FLAC PCM_16", "MP3 MPEG_LAYER_III"
    return *(_sound(*kind.split()) for kind in kinds), _sound("WAVEX", "PCM_16", 2), _sound("OGG", "VORBIS")


def _tool_seeds():
    texts = [*(text for _, text in FILES.values()), eaf(RIVALS), grid(RIVALS), json.dumps([task(RIVALS)])]
    return [text.encode() for text in texts]


def _matlab(variables, **options):
    savemat(data := io.BytesIO(), variables, **options)
    return data.getvalue()


def _npy(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


def _state_seeds():
    states = np.tile(np.repeat(np.array([4, 1, 2, 3], np.uint8), [25, 5, 15, 5]), 10)
    yield from _exports("stateans", "states")
    yield _matlab({"state_ans": cell_array([(1, "(N"), (900, "N)"), (1000, "S1"), (1200, "systole"), (1700, "S2")])})
    yield _matlab({"r": {"states": states, "fs": 50}})
    yield _npy(states)
    yield b"2001,S1\n2401,systole\n3201,S2\n3601,diastole\n39001,S1\n"
    yield b"time,state\n" + "".join(f"{at / 50},{state}\n" for at, state in enumerate(states[:100])).encode()


def _text_signal_seeds():
    rows = list(enumerate(np.round(90 * thumps(500, 0.52)).astype(int)))
    forms = {
        "# Sample rate (kHz): 0.5\n": "{1}",
        "millis;pcg;ecg\n": "{0};{1},5;{1}",
        "": "10:00:00.123 -> t:{0},mic:{1}",
        "2 msec/sample\n1 channels\nPCG\nV\nsec\tCH1\n": "0.{0:03}\t{1}",
    }
    return [(head + "\n".join(form.format(2 * at, x) for at, x in rows)).encode() for head, form in forms.items()]


def _binary_signal_seeds():
    sound, ecg = ((90 * make(250, 2.0)).astype(np.int8) for make in (thumps, ecg_beats))
    yield _matlab({"r": {"x": np.array([ecg, sound]), "fs": 250, "labels": ["a", "b"]}, "c": cell_array([(1, "a")])})
    yield _matlab({"pcg": sound, "t": np.arange(500, dtype=np.float32) / 250}, do_compression=True)
    yield _matlab({"pcg": sound.astype(np.int16), "fs": 250.0}, format="4")
    yield _npy(np.array([ecg, sound]))
    edfio.Edf([edfio.EdfSignal(sound.astype(float), 250, label="PCG")], annotations=[]).write(data := io.BytesIO())
    yield data.getvalue()


TARGETS = {
    "tables": (_labels, _table_seeds),
    "textgrid": (_labels, lambda: _exports("textgrid")),
    "wfdb-annotations": (_labels, lambda: _exports("wfdb")),
    "json": (_labels, lambda: _exports("json")),
    "tools": (_labels, _tool_seeds),
    "states": (_labels, _state_seeds),
    "text-signals": (_signals(".txt"), _text_signal_seeds),
    "binary-signals": (_signals(".mat"), _binary_signal_seeds),
    "marks-file": (_marks_file, _marks_seeds),
    "wfdb-header": (_header, _header_seeds),
    "audio": (_audio, _audio_seeds),
}
"""For each name, its check and its seeds."""

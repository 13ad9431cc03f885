import shutil

import edfio
import numpy as np
import pytest
import soundfile
import wfdb

from phonomark._formats.audio import read_recording
from phonomark._formats.audio.copying import copy_signals

NOISE = np.random.default_rng(0).uniform(-0.9, 0.9, (3001, 2))


@pytest.fixture
def copied(tmp_path):
    def copy(path, channel=None):
        (tmp_path / "out").mkdir()
        files = copy_signals(path, tmp_path / "out" / "r1", channel)
        assert set(files) == set((tmp_path / "out").iterdir())
        assert not any(b"Smith" in file.read_bytes() for file in files)
        digital = wfdb.rdrecord(tmp_path / "out" / "r1", physical=False)
        assert [each % 65536 for each in digital.checksum] == digital.calc_checksum()
        return soundfile.read(files[0]), wfdb.rdrecord(tmp_path / "out" / "r1")

    return copy


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize("channel", [None, 1])
def test_samples_are_unchanged_and_tags_are_gone(tmp_path, copied, subtype, channel):
    with soundfile.SoundFile(path := tmp_path / "a.wav", "w", 11025, 2, subtype) as file:
        file.artist = "Smith"
        file.write(NOISE)
    original = soundfile.read(path)[0][:, slice(None) if channel is None else channel]
    (samples, rate_hz), record = copied(path, channel)
    assert (np.array_equal(samples, original), rate_hz, record.fs) == (True, 11025, 11025)
    assert record.p_signal.squeeze() == pytest.approx(original, abs=0 if "PCM" in subtype else 1e-9)


def test_a_clipped_sample_is_not_a_missing_one(tmp_path, copied):
    soundfile.write(path := tmp_path / "a.flac", original := np.tile(np.int16([-32768, 5, 32767]), 400), 1000)
    (samples, _), record = copied(path)
    assert np.array_equal(samples * 32768, original)
    assert np.array_equal(record.p_signal[:, 0], samples)


def test_a_real_ecg_keeps_its_numbers_and_its_millivolts(data, tmp_path, copied):
    for file in (data / "adult-ecg").glob("a0002.*"):
        shutil.copyfile(file, tmp_path / file.name)
    with (tmp_path / "a0002.hea").open("a") as header:
        header.write("# Smith\n")
    _, record = copied(tmp_path / "a0002.wav", 0)
    assert (record.sig_name, record.units[1]) == (["PCG", "ECG"], "mV")
    assert np.array_equal(record.p_signal[:, 1], wfdb.rdrecord(tmp_path / "a0002").p_signal[:, 1], equal_nan=True)
    assert np.array_equal(*(read_recording(tmp_path / name).ecg.samples for name in ("a0002.wav", "out/r1.wav")))


def test_an_ecg_with_a_rate_of_its_own_stays_in_step(tmp_path, copied):
    signals = [
        edfio.EdfSignal(NOISE[:500, 0], 250, label="ECG"),
        edfio.EdfSignal(NOISE[:2000, 1], 1000, label="PCG Smith"),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Smith")).write(path := tmp_path / "a.edf")
    ecg, sound = (each.data for each in edfio.read_edf(path).signals)
    (samples, _), record = copied(path)
    assert np.array_equal(samples, sound)
    assert record.p_signal[::4, 1] == pytest.approx(ecg, abs=1e-9)

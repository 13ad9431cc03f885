import numpy as np
import pytest
import soundfile
import wfdb

from phonomark._formats.audio import audio_identity, read_recording
from phonomark._formats.channels.wfdb_header import header_beside, read_header
from phonomark._model.errors import FileError
from tests.formats.samples import assert_alike, thumps

HEADER = "a 2 2000 4000\r\na.wav 16+44 1 16 0 0 0 0 PCG\r\na.dat 16 1000 16 0 1 0 0 ECG\r\n# Abnormal\r\n"
SOUND, ECG = thumps(2000), thumps(2000, first_s=0.2)


def read_ecg(path):
    return read_recording(path).ecg


@pytest.fixture
def record(tmp_path):
    """A record laid out as in PhysioNet 2016, but with a WAV header longer than 44 bytes."""
    soundfile.write(tmp_path / "a.wav", SOUND, 2000, format="WAVEX")
    (tmp_path / "a.dat").write_bytes((5000 + 1000 * ECG).astype("<i2").tobytes())
    (tmp_path / "a.hea").write_bytes(HEADER.encode())
    return tmp_path / "a.hea"


def test_a_record_is_the_same_by_any_of_its_files(record):
    for suffix in (".hea", ".wav", ".dat"):
        recording = read_recording(record.with_suffix(suffix))
        assert recording.identity == audio_identity(record.with_suffix(".wav"))
        assert_alike(recording.samples, SOUND)
        assert_alike(read_ecg(recording.path).samples, ECG)
        assert header_beside(recording.path).comments == ("Abnormal",)


def test_the_ecg_loses_its_opening_step_and_invalid_samples(record):
    values = np.fromfile(record.with_suffix(".dat"), "<i2")
    values[:20], values[900:905] = np.arange(20) * 250, -32768
    values.tofile(record.with_suffix(".dat"))
    assert_alike(read_ecg(record).samples, ECG)


def test_a_missing_ecg_or_header_is_no_error(record):
    record.with_suffix(".dat").unlink()
    assert read_ecg(record) is None
    record.unlink()
    assert (read_ecg(record.with_suffix(".wav")), header_beside(record)) == (None, None)


@pytest.mark.parametrize("format", ["16", "80", "212", "24", "32", "516"])
def test_records_written_by_wfdb_python(tmp_path, format):
    signals = np.column_stack([ECG, SOUND, -ECG])[:-1]
    names = {"units": ["mV"] * 3, "sig_name": ["II", "PCG", "resp"]}
    wfdb.wrsamp("r", 2000, p_signal=signals, fmt=[format] * 3, write_dir=str(tmp_path), **names)
    recording = read_recording(tmp_path / "r.hea")
    assert (recording.rate_hz, recording.identity.frames, recording.warnings) == (2000, 3999, ())
    assert_alike(recording.samples, SOUND[:-1])
    assert_alike(read_ecg(recording.path).samples, ECG[:-1])


@pytest.mark.parametrize("name", ["set-a/a", "2016/100"])
def test_a_folder_in_a_records_name_does_not_make_it_segmented(record, name):
    record.write_text(name + HEADER[1:])
    assert_alike(read_recording(record).samples, SOUND)


def test_signals_at_different_rates_in_one_file(tmp_path):
    frames = np.column_stack([ECG[::2], SOUND[::2], SOUND[1::2]])
    (tmp_path / "r.dat").write_bytes((1000 * frames).astype(">i2").tobytes())
    (tmp_path / "r.hea").write_text("r 2 1000\nr.dat 61 1 16 0 0 0 0 ECG\nr.dat 61x2 1 16 0 0 0 0 heart sound\n")
    recording, ecg = read_recording(tmp_path / "r.hea"), read_ecg(tmp_path / "r.hea")
    assert (recording.rate_hz, ecg.rate_hz) == (2000, 1000)
    assert_alike(recording.samples, SOUND)
    assert_alike(ecg.samples, ECG[::2])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "header is empty"),
        ("a two 2000\n", "line 1: expected a WFDB record's name"),
        ("a 2 2000\na.wav 16\n", "line 1: 2 signals are announced, but 1 follow"),
        ("a/2 1 2000\na_1 100\n", "made of segments"),
        ("a 1 2000\n../a.dat 16\n", "line 2: .* must lie beside the header"),
        ("a 1 2000\nb.dat 16\n", "'b.dat' is missing"),
        ("a 1 2000\na.dat 310\n", "format 310 is not supported"),
        ("a 1 2000\na.dat 16 1 16 0 0 0 0 ECG\n", "no heart sound signal"),
        ("a 1 0\na.dat 16\n", "sample rate is 0 Hz"),
    ],
)
def test_faulty_headers(record, header, cause):
    record.write_text(header)
    with pytest.raises(FileError, match=cause):
        read_recording(record)


def test_real_headers_and_ecgs(data):
    headers = sorted(data.glob("*/*.hea"))
    assert len(headers) > 300
    for path in headers:
        header = read_header(path)
        assert [signal.path for signal in header.sounds] == [path.with_suffix(".wav")]
        assert (header.ecg is not None) == path.with_suffix(".dat").exists()
    theirs = wfdb.rdrecord(str(data / "adult-ecg" / "a0288"), channels=[1]).p_signal[:, 0]
    assert_alike(read_ecg(data / "adult-ecg" / "a0288.wav").samples[50:], theirs[50:])
    assert abs(read_ecg(data / "adult-ecg" / "a0288.wav").samples[0]) < 0.5

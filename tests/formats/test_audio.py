import os
import shutil
import struct
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from phonomark._formats.audio import audio_identity, find_recordings, read_recording, write_wav
from phonomark._formats.audio.ffmpeg import has_ffmpeg
from phonomark._model.errors import FileError
from phonomark_algorithms._core.control import CancelledError, Control
from tests.formats.samples import thumps

CLEAN = (thumps() - thumps().mean()) / np.abs(thumps() - thumps().mean()).max()
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")


def saved(path, samples=None, rate_hz=4000, subtype=None, format=None):
    soundfile.write(path, thumps(rate_hz) if samples is None else samples, rate_hz, subtype, format=format)
    return path


def assert_clean(path, tolerance=2e-3, warnings=()):
    recording = read_recording(path)
    assert recording.rate_hz == 4000
    np.testing.assert_allclose(recording.samples[: len(CLEAN)], CLEAN, atol=tolerance)
    assert recording.warnings == warnings
    assert audio_identity(path, recording.identity.channel) == recording.identity
    return recording


def ffmpeg(source, *arguments):
    command = ["ffmpeg", "-v", "error", "-nostdin", "-i", source, *arguments]
    return subprocess.run(command, check=True, capture_output=True).stdout


@pytest.mark.parametrize(
    ("format", "subtype", "rate_hz", "tolerance"),
    [
        ("WAV", "PCM_U8", 4000, 0.03),
        ("WAV", "PCM_16", 4000, 1e-4),
        ("WAV", "PCM_24", 44_100, 2e-3),
        ("WAV", "PCM_32", 192_000, 2e-3),
        ("WAV", "FLOAT", 11_025, 2e-3),
        ("WAV", "DOUBLE", 4001, 2e-3),
        ("WAV", "ULAW", 8000, 0.04),
        ("WAV", "ALAW", 8000, 0.04),
        ("WAVEX", "PCM_24", 48_000, 2e-3),
        ("RF64", "PCM_16", 4000, 1e-4),
        ("FLAC", "PCM_16", 22_050, 2e-3),
        ("AIFF", "PCM_16", 44_100, 2e-3),
        ("OGG", "VORBIS", 44_100, 0.06),
        ("OGG", "OPUS", 48_000, 0.2),
        ("MP3", "MPEG_LAYER_III", 44_100, 0.03),
    ],
)
def test_every_encoding_gives_the_same_sound_whatever_its_suffix(tmp_path, format, subtype, rate_hz, tolerance):
    recording = assert_clean(saved(tmp_path / "a.wav", None, rate_hz, subtype, format), tolerance)
    assert (recording.identity.rate_hz, recording.duration_s) == (rate_hz, 2.0)


@pytest.mark.parametrize("rate_hz", [250, 333, 1000])
def test_low_rates_are_kept(tmp_path, rate_hz):
    recording = read_recording(saved(tmp_path / "a.wav", rate_hz=rate_hz))
    assert (recording.rate_hz, len(recording.samples), recording.samples.dtype) == (rate_hz, 2 * rate_hz, np.float32)


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (32768, 0), (1e30, 0), (1e-3, 0.9)])
def test_level_and_offset_do_not_matter(tmp_path, scale, offset):
    assert_clean(saved(tmp_path / "a.wav", thumps(44_100) * scale + offset, 44_100, "FLOAT"))


def test_reducing_in_blocks_equals_reducing_at_once(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, 44_100 * 14 + 13)
    samples = read_recording(saved(tmp_path / "a.wav", noise, 44_100, "DOUBLE")).samples
    whole = resample_poly(noise, 40, 441, padtype="edge")
    whole -= whole.mean()
    np.testing.assert_allclose(samples, whole / np.abs(whole).max(), atol=1e-5)


def test_reading_reports_progress_and_can_be_cancelled(tmp_path):
    path, shares = saved(tmp_path / "a.wav", np.zeros((300_000, 2))), []
    read_recording(path, control=Control(shares.append))
    assert (len(shares), shares[-1], shares) == (6, 1, sorted(shares))
    with pytest.raises(CancelledError):
        read_recording(path, control=Control(is_cancelled=lambda: True))


def test_a_long_mp3_has_no_clicks_between_blocks(tmp_path, capfd):
    path = saved(tmp_path / "a.mp3", 0.5 * np.sin(np.arange(600_000) * 2 * np.pi * 100 / 44_100), 44_100)
    assert np.abs(np.diff(read_recording(path).samples[400:-400], 2)).max() < 0.04
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("hiss", [0, 1e-3])
def test_the_live_channel_is_used_and_the_user_can_choose(tmp_path, hiss):
    dead = 0.2 + np.random.default_rng(0).normal(0, hiss, 8000)
    path = saved(tmp_path / "a.wav", np.column_stack([dead, thumps()]))
    recording = assert_clean(path)
    assert (recording.identity.channel, recording.channel_count) == (1, 2)
    assert abs(np.dot(read_recording(path, 0).samples, CLEAN)) < 0.1 * np.dot(CLEAN, CLEAN)
    with pytest.raises(FileError, match="no channel 3, only 2"):
        read_recording(path, 2)


def test_an_inverted_channel_does_not_cancel_the_other(tmp_path):
    assert_clean(saved(tmp_path / "a.wav", np.column_stack([thumps(), -1.5 * thumps()])))


@pytest.mark.parametrize(("riff", "size"), [(0, 0), (36, 0), (8, 0), (2**32 - 1, 2**32 - 1), (2**31 - 1, 2**31 - 1)])
def test_sizes_that_were_never_written(tmp_path, riff, size):
    data = bytearray(saved(tmp_path / "a.wav").read_bytes())
    data[4:8], data[40:44] = struct.pack("<I", riff), struct.pack("<I", size)
    (tmp_path / "a.wav").write_bytes(data)
    assert assert_clean(tmp_path / "a.wav").identity.frames == 8000


def test_extra_chunks_are_not_sound(tmp_path):
    data = saved(tmp_path / "a.wav").read_bytes()
    body = data[8:36] + b"iXML\5\0\0\0hello\0" + data[36:] + b"LIST\x08\0\0\0INFO\x7f\x7f\x7f\x7f"
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert assert_clean(tmp_path / "a.wav").identity.frames == 8000


@pytest.mark.parametrize("suffix", ["wav", "aiff", "flac", "mp3", "ogg"])
def test_a_truncated_file_gives_what_is_there_and_a_warning(tmp_path, capfd, suffix):
    noisy = thumps(8000, 20) + np.random.default_rng(0).normal(0, 0.01, 160_000)
    path = saved(tmp_path / f"a.{suffix}", noisy, 8000)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    recording = read_recording(path)
    assert 7 < recording.duration_s < 11
    assert np.corrcoef(recording.samples[:8000], CLEAN)[0, 1] > 0.98
    assert "cut short" in recording.warnings[0]
    assert audio_identity(path) == recording.identity


def test_invalid_samples_are_bridged(tmp_path):
    samples = thumps()
    samples[[0, 1210, 5000]] = np.nan, np.inf, np.nan
    warning = "3 of 8000 samples are invalid, and were filled in from their neighbours."
    assert_clean(saved(tmp_path / "a.wav", samples, subtype="FLOAT"), 0.01, (warning,))


def test_clipping_and_silence_are_noted(tmp_path):
    assert "clipped" in read_recording(saved(tmp_path / "a.wav", np.clip(4 * thumps(), -1, 1))).warnings[0]
    silent = read_recording(saved(tmp_path / "b.wav", np.full(44_100, 0.1), 44_100))
    assert silent.warnings == ("The recording is silent.",)
    assert not silent.samples.any()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_bytes(b""), "the file is empty"),
        (lambda path: path.write_text("Notes on the patient, not sound."), "not audio that Phonomark can read"),
        (lambda path: path.write_bytes(saved(path).read_bytes()[:30]), "header is damaged"),
        (lambda path: path.mkdir(), "this is a folder"),
        (lambda path: saved(path, np.zeros(0)), "holds no sound"),
        (lambda path: saved(path, np.full(99, np.nan), subtype="FLOAT"), "none of its samples"),
        (lambda path: saved(path, rate_hz=100), "sample rate is 100 Hz"),
        (lambda path: saved(path, np.zeros((9, 65))), "65 channels"),
    ],
)
def test_what_is_no_recording_is_refused_by_name(tmp_path, make, cause):
    make(tmp_path / "a.wav")
    with pytest.raises(FileError, match=rf"a\.wav: .*{cause}"):
        read_recording(tmp_path / "a.wav")


def test_a_deleted_file_gets_a_plain_message(tmp_path):
    saved(tmp_path / "a.wav")
    (path,) = find_recordings(tmp_path)
    path.unlink()
    with pytest.raises(FileError, match=r"a\.wav: no such file or folder; it may have been moved or deleted$"):
        read_recording(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_instead_of_blocking(tmp_path):
    os.mkfifo(tmp_path / "a.wav")
    with pytest.raises(FileError, match="not an ordinary file"):
        read_recording(tmp_path / "a.wav")


def test_too_long_is_refused_from_the_header(tmp_path):
    data = bytearray(saved(tmp_path / "a.flac").read_bytes())
    data[22:26] = struct.pack(">I", 4000 * 7201)
    (tmp_path / "a.flac").write_bytes(data)
    with pytest.raises(FileError, match="longer than the limit of 2 hours"):
        read_recording(tmp_path / "a.flac")


def test_too_long_is_refused_when_the_header_does_not_tell(tmp_path, monkeypatch):
    data = bytearray(saved(tmp_path / "a.flac").read_bytes())
    data[22:26] = bytes(4)
    (tmp_path / "a.flac").write_bytes(data)
    assert_clean(tmp_path / "a.flac")
    monkeypatch.setattr("phonomark._formats.audio.source.LONGEST_S", 1)
    with pytest.raises(FileError, match="longer than the limit"):
        read_recording(tmp_path / "a.flac")


@needs_ffmpeg
def test_m4a_is_read_through_ffmpeg(tmp_path, monkeypatch):
    ffmpeg(saved(tmp_path / "a.wav", rate_hz=44_100), tmp_path / "a.m4a")
    path = (tmp_path / "a.m4a").rename(tmp_path / "-voice memo 100%.m4a")
    assert assert_clean(path, 0.05).duration_s == pytest.approx(2, abs=0.03)
    path.with_name("cut.m4a").write_bytes(path.read_bytes()[:1000])
    with pytest.raises(FileError, match="damaged or unfinished"):
        read_recording(path.with_name("cut.m4a"))


@needs_ffmpeg
@pytest.mark.parametrize("options", ["-f wav", "-f flac", "-f aiff", "-f mp3 -q:a 2", "-f mp3 -b:a 128k"])
def test_files_written_to_a_stream_are_read_to_their_end(tmp_path, options):
    loud_then_quiet = thumps(44_100, 6) + np.random.default_rng(0).normal(0, 0.1, 264_600) * (np.arange(264_600) < 9000)
    (tmp_path / "b").write_bytes(ffmpeg(saved(tmp_path / "a.wav", loud_then_quiet, 44_100), *options.split(), "-"))
    recording = read_recording(tmp_path / "b")
    assert recording.duration_s == pytest.approx(6, abs=0.06)
    assert ["25 ms late" in warning for warning in recording.warnings] == [True] * ("mp3" in options)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "options"),
    [("b.aac", "-write_id3v2 1"), ("b.caf", "-c:a alac"), ("b.oga", "-c:a flac"), ("b.wma", ""), ("b.wv", "")],
)
def test_what_libsndfile_refuses_goes_to_ffmpeg_and_any_shift_is_told(tmp_path, name, options):
    ffmpeg(saved(tmp_path / "a.wav", rate_hz=44_100), *options.split(), tmp_path / name)
    recording = read_recording(tmp_path / name)
    late_ms = int(np.abs(recording.samples[:2400]).argmax() - np.abs(CLEAN[:2400]).argmax()) / 4
    told = [f"{abs(late_ms):.0f} ms {'late' if late_ms > 0 else 'early'}" in each for each in recording.warnings]
    assert told == [True] * (abs(late_ms) > 1)


@needs_ffmpeg
def test_a_playlist_in_disguise_reaches_no_other_file(tmp_path):
    saved(tmp_path / "other.wav")
    (tmp_path / "a.wav").write_text("ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(FileError, match="not audio"):
        read_recording(tmp_path / "a.wav")


def test_m4a_without_ffmpeg_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (tmp_path / "a.m4a").write_bytes(b"\0\0\0\x1cftypM4A " + bytes(50))
    with pytest.raises(FileError, match="install ffmpeg, or save the recording as WAV"):
        read_recording(tmp_path / "a.m4a")


def test_finding_recordings(tmp_path):
    names = "a10.wav a2.WAV a2.hea B.flac .hidden.wav ._a2.wav notes.txt wav sub/r.hea sub/r.dat .git/x.wav x.hea"
    for name in names.split():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "x.hea").write_text("x 1 4000\na10.wav 16+44\n")
    found = [path.relative_to(tmp_path).as_posix() for path in find_recordings(tmp_path)]
    assert found == ["a2.WAV", "a10.wav", "B.flac", "sub/r.hea"]
    with pytest.raises(FileError, match="no such file or folder"):
        find_recordings(tmp_path / "gone")


def test_written_sound_is_scaled_down_and_never_clipped(tmp_path):
    write_wav(tmp_path / "a.wav", 10 * thumps(), 4000.0)
    assert_clean(tmp_path / "a.wav")


def test_opening_and_saving_import_nothing_heavy(tmp_path):
    code = (
        "import sys, phonomark._formats.store.autosave, phonomark._formats.labels, phonomark._formats.audio as audio;"
        "audio.read_recording(sys.argv[1]); print({'scipy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, saved(tmp_path / "a.wav")], text=True) == "set()\n"


@pytest.mark.parametrize(("system", "found"), [("darwin", True), ("linux", False)])
def test_on_a_mac_ffmpeg_is_found_where_homebrew_puts_it(monkeypatch, system, found):
    monkeypatch.setattr("shutil.which", lambda name, path="": name if "/opt/homebrew/bin" in path else None)
    monkeypatch.setattr("sys.platform", system)
    assert has_ffmpeg() == found

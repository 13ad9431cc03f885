"""An ECG in another channel of an audio file."""

import numpy as np
import pytest
import soundfile

from phonomark._formats.audio import read_recording
from phonomark_algorithms._ecg import ecg_channels, is_plainly_ecg
from tests.formats.samples import assert_alike, ecg_beats, thumps


def stereo(path, *channels, rate_hz=4000):
    soundfile.write(path, np.column_stack(channels), rate_hz, "FLOAT")
    return path


@pytest.mark.parametrize("rate_hz", [500, 44_100])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_loud_ecg_is_shown_and_not_taken_for_the_sound(tmp_path, rate_hz, sign):
    path = stereo(tmp_path / "a.wav", sign * ecg_beats(rate_hz), 0.01 * thumps(rate_hz), rate_hz=rate_hz)
    recording = read_recording(path)
    assert (recording.identity.channel, recording.warnings) == (1, ())
    assert_alike(recording.ecg.samples, sign * ecg_beats(min(rate_hz, 4000)))


def test_a_channel_that_is_asked_for_is_kept_even_if_it_is_the_ecg(tmp_path):
    path = stereo(tmp_path / "a.wav", ecg_beats(), thumps())
    assert read_recording(path, 1).ecg is not None
    recording = read_recording(path, 0)
    assert_alike(recording.samples, ecg_beats())
    assert recording.warnings == ("Channel 1 seems to be an ECG, not heart sound.",)
    assert read_recording(stereo(tmp_path / "b.wav", ecg_beats())).warnings == recording.warnings


def test_an_ecg_that_swings_both_ways_on_a_restless_baseline_is_taken_with_a_warning(tmp_path):
    ecg, tremor = ecg_beats() - ecg_beats(first_s=0.3), 0.3 * np.sin(2 * np.pi * 7 * np.arange(8000) / 4000)
    assert is_plainly_ecg(ecg, 4000)
    recording = read_recording(stereo(tmp_path / "a.wav", ecg + tremor, thumps()))
    assert (recording.identity.channel, "Channel 1 looks like an ECG" in recording.warnings[0]) == (1, True)


def test_two_sounds_or_a_pulse_wave_give_no_ecg(tmp_path):
    pulse = np.maximum(np.sin(np.arange(8000) * np.pi / 1000), 0) ** 2
    for other in (thumps(first_s=0.1), pulse):
        assert read_recording(stereo(tmp_path / "a.wav", thumps(), other)).ecg is None


def test_a_wfdb_header_names_the_channels_of_its_wav(tmp_path):
    path = stereo(tmp_path / "a.wav", thumps(first_s=0.1), thumps())
    (tmp_path / "a.hea").write_text("a 2 4000\na.wav 16+44 1 16 0 0 0 0 ECG\na.wav 16+44 1 16 0 0 0 0 PCG\n")
    assert read_recording(path).identity.channel == 1


def test_real_ecgs_are_told_from_real_sounds(data):
    recordings = [read_recording(path) for path in sorted((data / "adult-ecg").glob("*.wav"))[::4]]
    found = [ecg_channels([each.ecg.samples, each.samples], 2000) for each in recordings]
    assert found.count([0]) >= 0.9 * len(found)
    assert found.count([0]) + found.count([]) == len(found)
    assert not any(is_plainly_ecg(each.samples, 2000) for each in recordings)

"""Features of single heart sounds. Equation numbers are those of Moukadem and others, 2015."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.labels import SOUND_LABELS, Label
from phonomark_algorithms._core.types import Signal, Timed
from phonomark_algorithms._intervals.beat_table import NONE, BeatTable
from phonomark_algorithms._signal.filters import resample
from phonomark_algorithms._signal.spectra import band_powers, cuts_around
from phonomark_algorithms._signal.stockwell import magnitudes, shannon_energy

CUT_S = 0.15
"""Every sound is judged on this much time around its peak: gamma would change with the cut."""
ALPHAS = np.arange(5, 21) / 10
HIGH_BAND_EDGES_HZ = (20, 100, 400)

_RATE_HZ = 500.0
_FREQUENCIES_HZ = np.linspace(30, 220, 20)
_PADDED = 128
_BATCH = 128


@dataclass(frozen=True, slots=True)
class SoundFeatures:
    """The three shape features of one sound, which tell S1 from S2 without timing."""

    label: Label
    peak_s: float
    alpha: float
    """The window width that concentrates the sound best (eq. 10); larger for S1."""
    beta: float
    """The mean height of the normalised SSE envelope (eq. 11); larger for S1."""
    gamma: float
    """The kurtosis of that envelope's values (eq. 14); larger for S2."""


@dataclass(frozen=True, slots=True)
class BeatRatio:
    """How much higher in pitch S2 is than S1 in one beat, with that beat's time and heart rate."""

    time_s: float
    heart_rate_bpm: float
    ratio: float
    """The share of S2's energy that lies above 100 Hz, over the same for S1."""


def describe_sounds(
    samples: Signal, rate_hz: float, sounds: Sequence[Timed], control: Control = UNATTENDED
) -> tuple[SoundFeatures, ...]:
    """Measure the shape of each sound by the three features of Moukadem and others (2015).

    Parameters
    ----------
    samples : ndarray
        One channel.
    rate_hz : float
        Its sampling rate.
    sounds : sequence of Event or Mark
        Each S1, S2, S3 and S4 is judged on the 150 ms around its peak. Other labels are passed over.
    control : Control
        Receives progress, and can cancel.

    Returns
    -------
    tuple of SoundFeatures
        `label`, `peak_s`, `alpha`, `beta` and `gamma` of each sound, in the order given. Alpha and beta tend to be
        larger for S1, and gamma for S2.

    Raises
    ------
    CancelledError
        If `control` asks to stop.

    Examples
    --------
    >>> from phonomark_algorithms import describe_sounds, simulate
    >>> heart = simulate()
    >>> s1, s2 = describe_sounds(heart.samples, heart.rate_hz, heart.events[:2])
    >>> s1.beta > s2.beta
    True
    """
    sounds = [sound for sound in sounds if sound.label in SOUND_LABELS]
    rows = features_at(samples, rate_hz, np.array([sound.peak_s for sound in sounds]), control).tolist()
    return tuple(SoundFeatures(sound.label, sound.peak_s, *row) for sound, row in zip(sounds, rows, strict=True))


def features_at(samples: Signal, rate_hz: float, peaks_s: Signal, control: Control = UNATTENDED) -> Signal:
    """Return the features at each peak, as [sound, alpha or beta or gamma]."""
    features = np.zeros((len(peaks_s), 3))
    if not len(peaks_s):
        return features
    cuts = cuts_around(resample(samples, rate_hz, _RATE_HZ), _RATE_HZ, peaks_s, CUT_S)
    cuts = cuts - cuts.mean(axis=1, keepdims=True)
    cuts /= np.abs(cuts).max(axis=1, keepdims=True) + 1e-30
    for first in range(0, len(cuts), _BATCH):
        control.step(first / len(cuts))
        batch = np.pad(cuts[first : first + _BATCH], ((0, 0), (0, _PADDED - cuts.shape[1])))
        alphas = _best_alphas(batch)
        envelopes = _envelopes(magnitudes(batch, _RATE_HZ, _FREQUENCIES_HZ, ALPHAS[0])[..., : cuts.shape[1] // 2])
        features[first : first + _BATCH] = np.column_stack([alphas, envelopes.mean(axis=1), _kurtosis(envelopes)])
    return features


def _best_alphas(cuts: Signal) -> Signal:
    """Return the window width that concentrates each cut best (eq. 8 to 10)."""
    concentrations = []
    for alpha in ALPHAS:
        transform = magnitudes(cuts, _RATE_HZ, _FREQUENCIES_HZ, alpha)
        concentrations.append(np.linalg.norm(transform, axis=(1, 2)) / (transform.sum(axis=(1, 2)) + 1e-30))
    return np.asarray(ALPHAS[np.argmax(concentrations, axis=0)])


def _envelopes(transform: Signal) -> Signal:
    """Return the Shannon energy (eq. 6) of the normalised spectrogram (eq. 13), scaled to a peak of 1."""
    energy = shannon_energy(transform / (np.linalg.norm(transform, axis=(1, 2), keepdims=True) + 1e-30), 2)
    return np.asarray(energy / (energy.max(axis=1, keepdims=True) + 1e-30), np.float64)


def _kurtosis(envelopes: Signal) -> Signal:
    """Return the kurtosis of each envelope's values (eq. 14)."""
    deviations = envelopes - envelopes.mean(axis=1, keepdims=True)
    return np.asarray(np.mean(deviations**4, axis=1) / (np.mean(deviations**2, axis=1) ** 2 + 1e-30))


def high_frequency_ratios(samples: Signal, rate_hz: float, sounds: Sequence[Timed]) -> tuple[BeatRatio, ...]:
    """Compare the high frequencies of S2 and S1 in each beat (Moukadem and others 2015, section 3.6).

    Parameters
    ----------
    samples : ndarray
        One channel.
    rate_hz : float
        Its sampling rate.
    sounds : sequence of Event or Mark
        A beat is an S1, an S2 and the next S1, with no unusable span or missed beat between them.

    Returns
    -------
    tuple of BeatRatio
        `time_s`, `heart_rate_bpm` and `ratio` of each beat: the share of S2's energy that lies above 100 Hz, over the
        same share of S1. Empty if there is no whole beat.

    Raises
    ------
    ValueError
        If there are beats but `samples` is empty.

    Examples
    --------
    >>> from phonomark_algorithms import high_frequency_ratios, simulate
    >>> heart = simulate()
    >>> high_frequency_ratios(heart.samples, heart.rate_hz, heart.events)[0].ratio > 1
    True
    """
    beats = BeatTable(sounds)
    is_whole = beats.is_whole & (beats.s2 != NONE)
    if not is_whole.any():
        return ()
    peaks_s = np.column_stack([beats.s1_s, beats.s2_s])[is_whole]
    powers = band_powers(samples, rate_hz, peaks_s.ravel(), CUT_S, HIGH_BAND_EDGES_HZ)
    s1_shares, s2_shares = (powers[:, 1] / powers.sum(axis=1)).reshape(-1, 2).T
    columns = (peaks_s[:, 0], 60 / beats.cycles_s[is_whole], s2_shares / s1_shares)
    return tuple(map(BeatRatio, *(column.tolist() for column in columns)))

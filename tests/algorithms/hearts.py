"""Synthetic hearts with any tones and murmurs."""

import numpy as np

from phonomark_algorithms._signal.filters import band_pass

RATE_HZ = 2000
SYSTOLE_S = 0.31
REGULAR_S = 0.4 + 0.86 * np.arange(14)
FIBRILLATING_S = 0.4 + np.cumsum(np.r_[0, np.random.default_rng(3).uniform(0.52, 1.15, 14)])
ECTOPIC_S = REGULAR_S - 0.3 * (np.arange(14) % 4 == 2)

# A tone is (seconds after S1, pitch, height, width); a murmur is (start, end, lowest and highest pitch, height).
S1, S2 = (0, 52, 1, 0.017), (SYSTOLE_S, 74, 0.8, 0.013)
S3, S4 = (SYSTOLE_S + 0.15, 38, 0.4, 0.018), (-0.105, 34, 0.4, 0.017)
CLICK, P2 = (0.17, 170, 0.7, 0.005), (SYSTOLE_S + 0.055, 70, 0.6, 0.012)
HOLOSYSTOLIC, LATE_SYSTOLIC = (0.03, 0.3, 90, 380, 0.25), (0.18, 0.3, 120, 380, 0.2)
RUMBLE, EARLY_DIASTOLIC = (0.42, 0.74, 35, 120, 0.2), (0.34, 0.6, 150, 420, 0.12)


def heart(tones=(), murmurs=(), beats_s=REGULAR_S, noise=0.01, sounds=(S1, S2)):
    rng, time_s = np.random.default_rng(0), np.arange(round((beats_s[-1] + 0.78) * RATE_HZ)) / RATE_HZ
    samples, since_s = noise * rng.standard_normal(len(time_s)), time_s - beats_s[:, None]
    for delay_s, pitch_hz, height, width_s in (*sounds, *tones):
        away_s = since_s - delay_s
        samples += height * (np.exp(-0.5 * (away_s / width_s) ** 2) * np.cos(2 * np.pi * pitch_hz * away_s)).sum(axis=0)
    for start_s, end_s, low_hz, high_hz, height in murmurs:
        turbulence = band_pass(rng.standard_normal(len(time_s)), RATE_HZ, low_hz, high_hz)
        envelope = np.clip(np.minimum(since_s - start_s, end_s - since_s) / 0.03, 0, 1).sum(axis=0)
        samples += height * envelope * turbulence / turbulence.std()
    return samples

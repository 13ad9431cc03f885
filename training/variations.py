"""Give a child's labelled recording what CirCor has little of: other rhythms, gallops, no S2, other devices."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._intervals.beat_table import usual_systole_s
from phonomark_algorithms._signal.filters import band_pass

RATE_HZ = 1000.0
S1, SYSTOLE, S2, DIASTOLE = 1, 2, 3, 4


class Labelled(NamedTuple):
    samples: Signal
    rows: Signal
    """Start, end and state of every annotated stretch, in order."""


def varied(recording: Labelled, random: np.random.Generator) -> Labelled | None:
    """Return the recording with another rhythm and, by chance, further changes; None if too little is annotated."""
    changed = _retimed(recording, random)
    for change, chance in ((_with_gallop, 0.2), (_without_s2, 0.12), (_on_another_device, 0.5)):
        if changed and random.random() < chance:
            changed = change(changed, random)
    return changed


def _retimed(recording: Labelled, random: np.random.Generator) -> Labelled | None:
    """Return the longest annotated run at another heart rate, or None if it is too short."""
    rows = recording.rows
    rows = max(np.split(rows, 1 + np.flatnonzero(np.abs(rows[1:, 0] - rows[:-1, 1]) > 0.005)), key=len)[:80]
    if (rows[:, 2] == S1).sum() < 5:
        return None
    cycle_s = float(np.median(np.diff(rows[rows[:, 2] == S1, 0])))
    wanted_s = float(np.exp(random.uniform(*np.log((0.27, 0.4) if random.random() < 0.2 else (0.5, 2.0)))))
    stretch = float(
        np.clip(usual_systole_s(wanted_s) / usual_systole_s(cycle_s) * random.lognormal(-0.03, 0.11), 0.6, 1.5)
    )
    unevenness = random.choice((0.0, 0.0, 0.25))
    places, new_rows, done = [], [], 0
    for start_s, end_s, state in rows:
        piece = np.arange(start_s * RATE_HZ, end_s * RATE_HZ, 1 / stretch)
        if state == DIASTOLE:
            extra_s = wanted_s * random.lognormal(0, unevenness) - stretch * cycle_s
            piece = _lengthened(piece, round(extra_s * RATE_HZ), random)
        places.append(piece)
        new_rows.append((done / RATE_HZ, (done + len(piece)) / RATE_HZ, state))
        done += len(piece)
    samples = np.interp(np.concatenate(places), np.arange(len(recording.samples)), recording.samples)
    return Labelled(samples.astype(np.float32), np.array(new_rows))


def _lengthened(places: Signal, extra: int, random: np.random.Generator) -> Signal:
    """Play the middle of a diastole back and forth, so that the added time holds this recording's own noise."""
    turn, pieces = round(0.75 * len(places)), []
    while extra > 20 and turn > 20:
        back = min(extra // 2, round(turn * random.uniform(0.3, 0.7)))
        pieces += [places[turn - back : turn][::-1], places[turn - back : turn]]
        extra -= 2 * back
    return np.concatenate([places[:turn], *pieces, places[turn:]])


def _with_gallop(recording: Labelled, random: np.random.Generator) -> Labelled:
    """Add a fainter copy of each S1, as an S4 just before it or as an S3 soon after the S2 before it."""
    samples, rows = recording.samples.copy(), recording.rows
    is_s4, gain, lag_s = random.random() < 0.6, random.uniform(0.25, 0.7), random.uniform(0, 0.07)
    for before, diastole, s1 in zip(rows, rows[1:], rows[2:], strict=False):
        if diastole[2] == DIASTOLE and diastole[1] - diastole[0] > 0.2:
            centre_s = s1[:2].mean() - 0.08 - lag_s if is_s4 else before[:2].mean() + 0.12 + lag_s
            sound = recording.samples[round(s1[0] * RATE_HZ) : round(s1[1] * RATE_HZ)][:150]
            first = max(0, round(centre_s * RATE_HZ) - len(sound) // 2)
            samples[first : first + len(sound)] += gain * sound * np.hanning(len(sound))
    return Labelled(samples, rows)


def _without_s2(recording: Labelled, random: np.random.Generator) -> Labelled:
    """Fade each S2 to the level of the diastoles, and take its label away."""
    samples, rows = recording.samples, recording.rows.copy()
    states = rows[np.searchsorted(rows[:, 0], np.arange(len(samples)) / RATE_HZ, side="right") - 1, 2]
    quiet = np.median(np.abs(samples[states == DIASTOLE])) + 1e-9
    muted = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(1.0 * (states == S2), 60), 8)
    noise = band_pass(random.standard_normal(len(samples)), RATE_HZ, 20, 100, order=1)
    rows[rows[:, 2] == S2, 2] = SYSTOLE
    return Labelled((samples * (1 - muted) + 1.5 * quiet * noise / noise.std()).astype(np.float32), rows)


def _on_another_device(recording: Labelled, random: np.random.Generator) -> Labelled:
    """Tilt the spectrum, and add noise of any colour."""
    count = len(recording.samples)
    octaves = np.log2(np.fft.rfftfreq(count, 1 / RATE_HZ).clip(20) / 80)
    samples = np.fft.irfft(np.fft.rfft(recording.samples) * 2 ** (random.uniform(-1.2, 1.2) * octaves), count)
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(count)) * 2 ** (random.uniform(-1.5, 0.7) * octaves), count)
    level = band_pass(samples, RATE_HZ, 35, 150).std() / band_pass(noise, RATE_HZ, 35, 150).std()
    return Labelled((samples + 10 ** random.uniform(-1.3, -0.2) * level * noise).astype(np.float32), recording.rows)

"""Give a child's labelled recording a slow, fast or irregular rhythm, which CirCor has few of."""

from typing import NamedTuple

import numpy as np

from phonomark_algorithms._rhythm.timing import usual_systole_s
from phonomark_algorithms._types import Signal

RATE_HZ = 1000.0
S1, SYSTOLE, S2, DIASTOLE = 1, 2, 3, 4


class Labelled(NamedTuple):
    samples: Signal
    rows: Signal
    """Start, end and state of every annotated stretch, in order."""


def retimed(recording: Labelled, random: np.random.Generator) -> Labelled | None:
    """Return the longest annotated run at another heart rate, or None if it is too short."""
    rows = recording.rows
    rows = max(np.split(rows, 1 + np.flatnonzero(np.abs(rows[1:, 0] - rows[:-1, 1]) > 0.005)), key=len)[:80]
    if (rows[:, 2] == S1).sum() < 5:
        return None
    cycle_s = float(np.median(np.diff(rows[rows[:, 2] == S1, 0])))
    wanted_s = float(np.exp(random.uniform(*np.log((0.27, 0.4) if random.random() < 0.15 else (0.65, 2.0)))))
    stretch = float(np.clip(usual_systole_s(wanted_s) / usual_systole_s(cycle_s) * random.normal(1, 0.06), 0.6, 1.5))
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

"""Synthetic sound and marks that the tests of files share."""

import numpy as np

from phonomark._model.marks import Mark, Origin
from phonomark._model.recording import AudioIdentity

AUDIO = AudioIdentity("0" * 64, 4000.0, 40_000)
MARKS = (
    Mark("S1", 0.54, 0.5, 0.625),
    Mark("murmur", 0.7, 0.6, 0.85, origin=Origin("adjusted", "lihsd")),
    Mark("S2", 0.84, 0.8, 0.9, unsure=True),
    Mark("S3", 1.05),
    Mark("S1", 1.55, 1.5, 1.625, origin=Origin("accepted", "neural", ("ana", "Dr. Lee"))),
    Mark("S2", 1.85, 1.8, 1.9, origin=Origin("imported", "=old, labels.txt")),
    Mark("unusable", 4.0, 3.0, 5.0),
)


def thumps(rate_hz=4000, duration_s=2.0, first_s=0.3):
    """Return a 60 Hz burst every half second, with a peak of 0.5 and no offset."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    from_thump_s = (time_s - first_s + 0.25) % 0.5 - 0.25
    return 0.5 * np.cos(2 * np.pi * 60 * from_thump_s) * np.exp(-((from_thump_s / 0.02) ** 2))


def timing(marks):
    return [(mark.label, mark.start_s, mark.peak_s, mark.end_s) for mark in marks]

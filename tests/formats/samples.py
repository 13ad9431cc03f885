"""Synthetic sound and marks that the tests of files share."""

import numpy as np

from phonomark._model.marking.marks import Mark, Origin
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


def ecg_beats(rate_hz=4000, duration_s=2.0, first_s=0.27):
    """Return a synthetic ECG with an R and a T wave every half second, just before each of `thumps`."""
    from_r_s = (np.arange(round(duration_s * rate_hz)) / rate_hz - first_s + 0.15) % 0.5 - 0.15
    return np.exp(-0.5 * (from_r_s / 0.012) ** 2) + 0.25 * np.exp(-0.5 * ((from_r_s - 0.22) / 0.04) ** 2)


def assert_alike(samples, expected, least=0.999):
    assert np.corrcoef(samples, expected)[0, 1] > least


def cell_array(rows):
    """Return rows as the object array that SciPy saves as a MATLAB cell array."""
    cells = np.empty((len(rows), len(rows[0])), object)
    for at, row in enumerate(rows):
        cells[at] = row
    return cells


def save_matlab_73(path, **variables):
    """Write numbers, text and cell arrays laid out as MATLAB 7.3 does: HDF5 behind a header, with axes reversed."""
    import h5py

    def store(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for field, item in value.items():
                store(node, field, item)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([[ord(letter)] for letter in value], np.uint16))
            node.attrs["MATLAB_class"] = np.bytes_("char")
        elif np.asarray(value).dtype == object:
            refs = group.file.require_group("#refs#")
            items = [store(refs, str(len(refs)), item).ref for item in value.T.ravel()]
            node = group.create_dataset(name, data=np.array(items, h5py.ref_dtype).reshape(value.T.shape))
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path

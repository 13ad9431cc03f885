"""Small steps that the tests of the store share."""

from contextlib import closing
from dataclasses import replace

import soundfile

from phonomark._formats.audio import read_recording, write_wav
from phonomark._formats.store import open_store
from phonomark._model.marking.marks import Mark
from tests.formats.samples import thumps


def record(path, first_s=0.3, duration_s=2.0):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".flac":
        soundfile.write(path, thumps(4000, duration_s, first_s), 4000)
    else:
        write_wav(path, thumps(4000, duration_s, first_s), 4000)
    return path


def opened(path, marks_folder=None, rater="ana"):
    return closing(open_store(read_recording(path), rater, marks_folder))


def put(store, *peaks_s):
    return store.save(replace(store.annotation, marks=tuple(Mark("S1", peak_s) for peak_s in peaks_s)))


def mark(path, *peaks_s, **where):
    with opened(path, **where) as store:
        return put(store, *peaks_s)


def peaks(annotation):
    return [mark.peak_s for mark in annotation.marks]


def reopened(path, **where):
    with opened(path, **where) as store:
        return peaks(store.annotation)


def names(folder):
    return sorted(path.name for path in folder.iterdir())

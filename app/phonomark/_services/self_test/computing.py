"""Checks of decomposition, the methods, saving and reports, on synthetic sound whose right answers are known."""

import io
import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from phonomark import Mark, PhonomarkError, Recording, read_marks, read_recording, write_marks
from phonomark._formats.audio import write_wav
from phonomark._formats.disk import home
from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder
from phonomark._formats.labels import FORMATS
from phonomark._formats.store import open_store
from phonomark._services.batch.processes import for_each
from phonomark._services.self_test.report import require, separate_home
from phonomark._services.study.report import write_report
from phonomark_algorithms import Control, Event, Track, ceemdan, emd, segment, simulate
from phonomark_algorithms._methods import METHODS

_NETWORK = "neural"
_TOLERANCE_S = 0.06
_LEAST_SHARE_FOUND = 0.8
_RATER = "self-test"


def heart_sound() -> tuple[Track, tuple[Event, ...]]:
    """Return six seconds of a normal synthetic heart, and its true sounds."""
    made = simulate("normal", duration_s=6.0, heart_rate_bpm=75, seed=1)
    return Track(made.samples, made.rate_hz), made.events


def check_decomposition(_folder: Path) -> str:
    """Separate two tones with the compiled kernels, and compare them with the reference engine."""
    times_s = np.arange(2000) / 2000
    fast_tone, slow_tone = np.sin(2 * np.pi * 110 * times_s), np.sin(2 * np.pi * 13 * times_s)
    mixture, middle = fast_tone + slow_tone, slice(200, -200)
    first = emd(mixture, max_imfs=1).imfs[0]
    require(np.abs(first - fast_tone)[middle].max() < 0.05, "EMD did not separate two tones")
    reference = emd(mixture, max_imfs=1, engine="reference").imfs[0]
    require(np.abs(first - reference)[middle].max() < 0.01, "the compiled EMD differs from the reference")
    parts = ceemdan(mixture, trials=8, workers=2)
    require(np.allclose(parts.imfs.sum(axis=0) + parts.residue, mixture), "CEEMDAN's modes do not add up to the sound")
    return "EMD separates two tones, and CEEMDAN's modes add up"


def check_network(_folder: Path) -> str:
    """Run the trained network that makes the proposals."""
    found, total = _sounds_found(_NETWORK, Control())
    return f"it finds {found} of {total} synthetic heart sounds"


def check_other_methods(_folder: Path) -> str:
    """Run every other method, in worker processes as a study's analysis does."""
    names = [name for name in METHODS if name != _NETWORK]
    outcomes = dict(for_each(_sounds_found, names, jobs=2))
    problems = [f"{name}: {outcome}" for name, outcome in outcomes.items() if isinstance(outcome, PhonomarkError)]
    require(not problems, "; ".join(problems))
    return f"{', '.join(names)} find the sounds, in two worker processes"


def check_saving(folder: Path) -> str:
    """Write in the user's folders, save and reopen marks, and write and read back every label format."""
    for place in (home.settings_folder(), home.data_folder(), home.cache_folder()):
        make_folder(place)
        write_atomically(place / "self-test.tmp", b"")
        (place / "self-test.tmp").unlink()
    recording, marks = _written_recording(folder)
    with separate_home(folder):
        with closing(open_store(recording, _RATER)) as store:
            saved = store.save(replace(store.annotation, marks=marks))
        require(not saved.problem, saved.problem)
        with closing(open_store(recording, _RATER)) as store:
            require(_are_alike(store.annotation.marks, marks), "saved marks came back changed")
    formats = {name: each.suffix for name, each in FORMATS.items()}
    with warnings.catch_warnings(action="ignore"):  # They say what a format cannot hold.
        for name, suffix in formats.items():
            make_folder(folder / name)
            path = folder / name / f"{recording.path.stem}{suffix}"
            write_marks(path, marks, recording, format=name)
            require(_are_alike(read_marks(path, recording), marks), f"labels in the {name} format came back changed")
    return f"your settings and data folders take files; marks and {len(formats)} label formats come back as written"


def check_reports(folder: Path) -> str:
    """Write a recording's report, and a figure of the kind that `phonomark stress` draws."""
    from matplotlib.figure import Figure

    recording, _ = _written_recording(folder)
    with separate_home(folder):
        problems = write_report(recording.path, folder / "report.html")
    require(not problems, "; ".join(map(str, problems)))
    require(b"<svg" in (folder / "report.html").read_bytes(), "the report has no picture")
    figure = Figure(figsize=(2, 1))
    figure.subplots().set_title("Synthetic")
    for kind in ("png", "svg"):
        figure.savefig(io.BytesIO(), format=kind)
    return "a report and a figure can be drawn"


def _sounds_found(method: str, control: Control) -> tuple[int, int]:
    """Return how many of the synthetic sounds a method finds under the right label, and of how many. Raise if few."""
    sound, truth = heart_sound()
    events = segment(sound.samples, sound.rate_hz, method, control=control).events
    found = sum(
        any(event.label == true.label and abs(event.peak_s - true.peak_s) <= _TOLERANCE_S for event in events)
        for true in truth
    )
    total = len(truth)
    is_right = found >= _LEAST_SHARE_FOUND * max(total, len(events))
    require(is_right, f"only {found} of its {len(events)} sounds are among the {total} synthetic ones")
    return found, total


def _written_recording(folder: Path) -> tuple[Recording, tuple[Mark, ...]]:
    (sound, truth), path = heart_sound(), folder / "synthetic.wav"
    write_wav(path, sound.samples, sound.rate_hz)
    return read_recording(path), tuple(Mark(e.label, e.peak_s, e.start_s, e.end_s) for e in truth)


def _are_alike(read: tuple[Mark, ...], written: tuple[Mark, ...]) -> bool:
    """Compare labels and, loosely, peaks: some formats hold only the edges."""
    return len(read) == len(written) and all(
        a.label == b.label and abs(a.peak_s - b.peak_s) <= _TOLERANCE_S for a, b in zip(read, written, strict=True)
    )

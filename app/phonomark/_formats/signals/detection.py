"""Telling a signal file's format, and telling a recording from a table of labels, features or patients."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from phonomark._formats.channels.arrays import Block
from phonomark._formats.channels.signal_names import names_sound, squeezed
from phonomark._formats.disk.files import open_file, plain_errors, until_changed
from phonomark._formats.disk.text import ContentError, DamagedError, content_errors, decode
from phonomark._formats.matlab import is_matlab
from phonomark._formats.signals import edf, matlab_signals, npy, text_signals
from phonomark._formats.signals.stored import FEWEST_SAMPLES, SignalFile, StoredSignal
from phonomark._formats.tables.number_table import read_number_table
from phonomark._model.errors import FileError

_TEXT_SUFFIXES = frozenset({".txt", ".csv", ".tsv", ".lvm"})
SIGNAL_SUFFIXES = _TEXT_SUFFIXES | {".mat", ".npy", ".edf", ".bdf"}
_INSPECTED_BYTES = 2**17
_INSPECTED_SAMPLES = 20_000
_FEWEST_WITHOUT_RATE = 1500
_FEWEST_CROSSINGS = 20
_OWN_CSV = b"label,start_s,"
"""The commonest table in a folder, which need not be parsed."""
_TABLE_HEADING = re.compile(
    r"(s[1-4])?(start|end|onset|offset|begin|duration|peak)(time)?(m?s|samples?)?|s[12]|beat|cycle|selection"
    r"|(recording|record|file|patient|subject|person)(id|name)?|id|age|sex|class|diagnosis|outcome"
)


def is_signal_file(path: Path) -> bool:
    """Tell whether a file is for the readers of this package, not for an audio decoder."""
    return _reader(path) is not None


def read_signals(path: Path) -> SignalFile:
    """Return a signal file's signals, with long ones still unread where the format allows."""
    read = _reader(path)
    if not read:
        raise FileError(path, "this is not a MATLAB, NumPy, EDF or text file")
    with content_errors(path):
        file = read(path)
    # The user's answer names a signal, so no two may share a name.
    names = [signal.name for signal in file.signals]
    signals = [
        signal if signal.name and names.count(signal.name) == 1 else replace(signal, name=f"{signal.name} {at}".strip())
        for at, signal in enumerate(file.signals, 1)
    ]
    return replace(file, signals=signals)


def holds_recording(path: Path) -> bool:
    """Tell whether a file with one of `SIGNAL_SUFFIXES` belongs in a list of recordings."""
    try:
        return _holds_recording(path)
    except (FileError, DamagedError):
        # A damaged one is listed, so that opening it says what is wrong. Text is too often something else.
        return path.suffix.lower() not in _TEXT_SUFFIXES
    except ContentError:
        return False


@until_changed
def _holds_recording(path: Path) -> bool:
    read = _reader(path)
    if re.search(r"_StateAns0?$", path.stem, re.IGNORECASE) or (not read and path.suffix.lower() in _TEXT_SUFFIXES):
        return False
    if read is not text_signals.read:
        return not read or any(map(_may_be_sound, read(path).signals))
    with plain_errors(path), open_file(path) as file:
        start, is_cut = file.read(_INSPECTED_BYTES), bool(file.read(1))
    if len(start) < 2 * FEWEST_SAMPLES or start.startswith(_OWN_CSV):
        return False
    # The last line or number may be cut.
    text = decode(start)
    table = read_number_table(text.rpartition("\n")[0] if text.count("\n") > 10 else text[: -30 if is_cut else None])
    if not table:
        return False
    signals = text_signals.signals_in(table).signals
    if table.text_columns or any(_TABLE_HEADING.fullmatch(squeezed(heading)) for heading in table.headings):
        # Beside names or classes, only a signal with a name and a rate counts.
        signals = [signal for signal in signals if names_sound(signal.name) and _stated_rate_hz(signal)]
    return any(_may_be_sound(signal, is_cut=is_cut) for signal in signals)


def _reader(path: Path) -> Callable[[Path], SignalFile] | None:
    with plain_errors(path), open_file(path) as file:
        start = file.read(256)
    if is_matlab(path, start):
        return matlab_signals.read
    if start.startswith(npy.MAGIC):
        return npy.read
    if edf.is_edf(start):
        return edf.read
    # MATLAB's `save -ascii` writes text under any suffix.
    is_text = path.suffix.lower() in _TEXT_SUFFIXES | {".mat", ".dat", ".log", ".asc"}
    return text_signals.read if start and is_text and _is_text(start) else None


def _is_text(start: bytes) -> bool:
    try:
        decode(start)
    except ContentError:
        return False
    return True


def _stated_rate_hz(signal: StoredSignal) -> float | None:
    return signal.rate_hz or (signal.times.rate_hz() if signal.times else None)


def _may_be_sound(signal: StoredSignal, *, is_cut: bool = False) -> bool:
    """Tell whether a signal has a rate that suits sound or, with no rate, is long and looks like a waveform."""
    if signal.is_named_ecg:
        return False
    if rate_hz := _stated_rate_hz(signal):
        return rate_hz >= 250
    is_long = is_cut or signal.samples.size >= _FEWEST_WITHOUT_RATE
    return is_long and _is_waveform(signal.samples.head(_INSPECTED_SAMPLES))


def _is_waveform(values: Block) -> bool:
    """Tell samples from other numbers: they swing about their mean, and neighbours are alike in value or in size."""
    values = values[np.abs(values) < 1e100]
    if len(np.unique(values)) < 8 or np.count_nonzero(np.diff(values > values.mean())) < _FEWEST_CROSSINGS:
        return False
    centred = values - values.mean()
    sizes = np.abs(centred) - np.abs(centred).mean()
    return any(series[1:] @ series[:-1] > 0.3 * (series @ series) for series in (centred, sizes))

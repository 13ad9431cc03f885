"""The signals and rates among a MATLAB file's variables."""

import re
from collections.abc import Iterator
from pathlib import Path

from phonomark._formats.channels.arrays import StoredArray
from phonomark._formats.channels.signal_names import names_ecg, names_rate, names_sound, own_name, squeezed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.matlab import Cells, Value, flattened, read_matlab
from phonomark._formats.signals.stored import (
    FEWEST_SAMPLES,
    MOST_SIGNALS,
    SignalFile,
    StoredSignal,
    check_signal_count,
    signals_among,
)

_DIGITS = re.compile(r"[0-9]{1,6}(\.[0-9]{1,6})?")
_OTHER_RATE = re.compile(r"(^|[._])(fs[_0-9]|(new|old|orig|re)_?fs)", re.IGNORECASE)
_TITLES = ("labels", "titles", "names", "channels", "channelnames", "signalnames")


def read(path: Path) -> SignalFile:
    """Return every long vector, and every column of a long matrix, at any depth of structs and cells."""
    values = dict(flattened(read_matlab(path)))
    arrays = {name: value for name, value in values.items() if isinstance(value, StoredArray)}
    long = {name: array for name, array in arrays.items() if array.vector_count and max(array.shape) >= FEWEST_SAMPLES}
    check_signal_count(sum(array.vector_count for array in long.values()))
    rates = _rates(arrays, values)
    vectors = list(_labchart_channels(arrays, values)) or [
        StoredSignal(title, vector, _rate_of(name, title, rates))
        for name, array in long.items()
        for title, vector in zip(_titles(name, array.vector_count, values), array.vectors(), strict=True)
    ]
    if not vectors and None in values.values():
        raise ContentError("it holds a MATLAB table or other object; save the samples as a plain array")
    return SignalFile(signals_among(vectors))


def _rates(arrays: dict[str, StoredArray], values: dict[str, Value]) -> dict[str, float]:
    """Return the variables that give a rate, BIOPAC's interval between samples among them."""
    scalars = {name: float(array.values()[0]) for name, array in arrays.items() if array.size == 1}
    scalars |= {name: float(text) for name, text in values.items() if isinstance(text, str) and _DIGITS.fullmatch(text)}
    # A `rate` of 72 is the heart's, and an `fs` of 2 is in kHz.
    rates = {name: value for name, value in scalars.items() if names_rate(name) and 20 <= value < 1e9}
    rates = {name: value for name, value in rates.items() if value >= 250 or squeezed(own_name(name)) != "rate"}
    if rates:  # With `fs_new` beside `fs`, it is unclear which holds.
        rates |= {name: value for name, value in scalars.items() if _OTHER_RATE.search(name) and 250 <= value < 1e9}
    for name in (name for name in scalars if own_name(name).lower() in ("dt", "ts") and not rates):
        rates |= {name: round(1 / scalars[name], 6)} if 1e-6 < scalars[name] <= 0.004 else {}
    if values.get("isi_units") == "ms" and scalars.get("isi", 0) > 1e-6:
        rates["isi"] = round(1000 / scalars["isi"], 6)
    return rates


def _rate_of(variable: str, title: str, rates: dict[str, float]) -> float | None:
    """Pick a signal's rate: one named for its kind, else one in its own struct, else the only one."""
    general = {name: rate for name, rate in rates.items() if not names_ecg(name) and not names_sound(name)}
    names_kind = names_ecg if names_ecg(title) else names_sound
    for candidates in ({name: rate for name, rate in rates.items() if names_kind(name)}, general):
        beside = {rate for name, rate in candidates.items() if name.rpartition(".")[0] == variable.rpartition(".")[0]}
        if found := beside or set(candidates.values()):
            return found.pop() if len(found) == 1 else None
    return None


def _titles(name: str, count: int, values: dict[str, Value]) -> list[str]:
    """Name a matrix's vectors from a list of channel names of the same length, or else by number."""
    for other, value in values.items() if count > 1 or name == "data" else ():
        if isinstance(value, Cells) and len(value.items) == count and squeezed(own_name(other)) in _TITLES:
            return [item if isinstance(item, str) and item else name for item in value.items]
    return [name] if count == 1 else [f"{name} column {number}" for number in range(1, count + 1)]


def _labchart_channels(arrays: dict[str, StoredArray], values: dict[str, Value]) -> Iterator[StoredSignal]:
    """Split LabChart's export, in which the channels follow each other in one vector."""
    tables = [arrays.get(name) for name in ("datastart", "dataend", "samplerate")]
    if "data" not in arrays or not all(table and table.size == tables[0].size for table in tables):  # type: ignore[union-attr]
        return
    if arrays["datastart"].shape[1:] != (1,) or arrays["datastart"].size > MOST_SIGNALS:
        raise ContentError("this LabChart export holds several blocks; export one block at a time")
    titles = _titles("data", arrays["datastart"].size, values)
    for title, start, end, rate_hz in zip(titles, *(table.values() for table in tables if table), strict=True):
        if 1 <= start <= end <= arrays["data"].size and 0 < rate_hz < 1e9:
            yield StoredSignal(title, arrays["data"].part(int(start) - 1, int(end) - int(start) + 1), float(rate_hz))

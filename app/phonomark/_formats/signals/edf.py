"""EDF, EDF+ and BDF, through edfio."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from phonomark._formats.channels.arrays import BLOCK_SAMPLES, Block, StoredArray, as_floats
from phonomark._formats.disk.files import open_file, plain_errors
from phonomark._formats.disk.text import ContentError
from phonomark._formats.signals.stored import SignalFile, StoredSignal, check_signal_count
from phonomark._model.errors import FileError

_BDF_LIMIT_MB = 256
"""edfio reads EDF piece by piece, but BDF at once."""


def is_edf(start: bytes) -> bool:
    """Tell EDF or BDF by the version, date and time in its first 256 bytes."""
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and bool(
        re.match(rb"([ \d]\d\D[ \d]\d\D..){2}", start[168:])
    )


def read(path: Path) -> SignalFile:
    """Return the ordinary signals, each with its own rate."""
    import edfio

    with plain_errors(path), open_file(path) as file:
        header, size = file.read(256), file.seek(0, 2)
    is_bdf = header.startswith(b"\xff")
    if is_bdf and size > _BDF_LIMIT_MB * 2**20:
        raise ContentError(f"too large for this kind of file; the limit is {_BDF_LIMIT_MB} MB")
    with _edfio_errors(path):
        edf = edfio.read_bdf(path) if is_bdf else edfio.read_edf(path, lazy_load_data=True)
        has_gaps = edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous
        is_cut = int(header[236:244]) != edf.num_data_records
        signals = [_signal(path, signal, edf.num_data_records) for signal in edf.signals]
    if has_gaps:
        raise ContentError("this EDF+ recording has interruptions; export each continuous part on its own")
    check_signal_count(len(signals))
    return SignalFile(
        signals, ["The file's length is not what its header says; it may be cut short."] if is_cut else []
    )


def _signal(path: Path, signal: Any, records: int) -> StoredSignal:
    size = max(records * signal.samples_per_data_record, 0)
    name = "".join(filter(str.isprintable, signal.label)).strip()
    samples = StoredArray((size,), partial(_blocks, path, signal, size))
    return StoredSignal(name, samples, signal.sampling_frequency, may_name_lead=True)


def _blocks(path: Path, signal: Any, size: int) -> Iterator[Block]:
    rate_hz = signal.sampling_frequency
    for start in range(0, size, BLOCK_SAMPLES):
        with _edfio_errors(path):
            block = signal.get_data_slice(start / rate_hz, min(start + BLOCK_SAMPLES, size) / rate_hz)
        yield as_floats(block)


@contextmanager
def _edfio_errors(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # edfio lets many kinds through for a damaged header.
        raise FileError(path, "the EDF file's header is damaged, or the file is cut short") from error

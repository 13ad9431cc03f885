"""WFDB headers: `name signals rate length`, then a line for each signal."""

import re
from dataclasses import dataclass
from pathlib import Path

from phonomark._formats.channels.signal_names import names_ecg, names_sound
from phonomark._formats.disk.text import ContentError, content_errors, read_text, shown
from phonomark._model.errors import FileError

_COUNT = r"\d{1,18}"
_RECORD = re.compile(
    rf"(?P<name>\S+) (?P<signals>{_COUNT})"
    rf"( (?P<rate>\d{{1,9}}(\.\d*)?([eE]\+?\d\d?)?)(/\S*)?( (?P<frames>{_COUNT})( .*)?)?)?"
)
_LAYOUT = re.compile(
    rf"(?P<format>{_COUNT})(x(?P<per_frame>\d{{1,4}}))?(:(?P<skew>{_COUNT}))?(\+(?P<offset>{_COUNT}))?"
)
_GAIN = re.compile(r"(?P<gain>-?\d{1,9}(\.\d*)?([eE][-+]?\d)?)(\((?P<baseline>-?\d{1,9})\))?(/(?P<unit>[mu]?V))?")
_DEFAULT_RATE_HZ = 250.0

Calibration = tuple[float, int, str]
"""Counts for one unit, the count that stands for zero, and the unit."""


@dataclass(frozen=True)
class SignalLine:
    """Where and how one signal of a record is stored."""

    path: Path
    format: int
    per_frame: int
    skew: int
    offset: int
    description: str
    calibration: Calibration | None = None
    """Given only for a voltage."""


@dataclass(frozen=True)
class Header:
    """A parsed `.hea` file."""

    rate_hz: float
    """Frames a second. A signal may have several samples in each frame."""
    frames: int | None
    signals: tuple[SignalLine, ...]
    comments: tuple[str, ...]

    @property
    def ecg(self) -> SignalLine | None:
        """The first signal that is described as an ECG. CirCor's sites AV, PV, TV and MV are not leads."""
        return next((signal for signal in self.signals if names_ecg(signal.description, leads=True)), None)

    @property
    def sounds(self) -> list[SignalLine]:
        """The signals that may be heart sound, and that lie in one file at one rate."""
        named = [signal for signal in self.signals if names_sound(signal.description)]
        found = named or [signal for signal in self.signals if not names_ecg(signal.description, leads=True)]
        return [signal for signal in found if (signal.path, signal.per_frame) == (found[0].path, found[0].per_frame)]


def header_beside(path: Path) -> Header | None:
    """Return the header that has a file's stem, or None if there is no readable one."""
    try:
        return read_header(path if path.suffix.lower() == ".hea" else path.with_suffix(".hea"))
    except (FileError, ValueError):
        return None


def read_header(path: Path) -> Header:
    """Read a `.hea` file. Raise FileError if it is faulty."""
    with content_errors(path):
        return parse_header(read_text(path, limit_mb=1), path.parent)


def parse_header(text: str, folder: Path) -> Header:
    """Parse a header whose signal files lie in `folder`."""
    lines = [(number, " ".join(line.split())) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    comments = tuple(line.lstrip("# ") for _, line in lines if line.startswith("#") and line.strip("# "))
    lines = [(number, line) for number, line in lines if not line.startswith("#")]
    if not lines:
        raise ContentError("the WFDB header is empty")
    number, line = lines[0]
    record = _RECORD.fullmatch(line)
    if not record:
        raise ContentError(f"expected a WFDB record's name, signals, rate and length, not {shown(line)}", number)
    if re.search(r"/\d+$", record["name"]) and not (len(lines) > 1 and "." in lines[1][1].split()[0]):
        # `name/3` announces three segments, but `set/100` above a signal file is a name with a folder in it.
        raise ContentError("this record is made of segments; open the header of one segment", number)
    count = int(record["signals"])
    if len(lines) <= count:
        raise ContentError(f"{count} signals are announced, but {len(lines) - 1} follow", number)
    name_folder = "".join(record["name"].rpartition("/")[:2])
    signals = tuple(_signal(*numbered, folder, name_folder) for numbered in lines[1 : count + 1])
    return Header(float(record["rate"] or _DEFAULT_RATE_HZ), int(record["frames"] or 0) or None, signals, comments)


def _signal(number: int, line: str, folder: Path, name_folder: str) -> SignalLine:
    fields = line.split(" ", 8)
    layout = _LAYOUT.fullmatch(fields[1]) if len(fields) > 1 else None
    if not layout:
        raise ContentError(f"expected a signal's file and format, not {shown(line)}", number)
    # wfdb-python repeats the folder of a record's name here. The file is still looked for beside the header only.
    fields[0] = fields[0].removeprefix(name_folder)
    # A header from elsewhere must not make us read files outside its folder.
    if re.search(r"[/\\:]", fields[0]) or not fields[0].strip("."):
        raise ContentError(f"the signal file {shown(fields[0])} must lie beside the header", number)
    return SignalLine(
        folder / fields[0],
        int(layout["format"]),
        int(layout["per_frame"] or 1) or 1,
        int(layout["skew"] or 0),
        int(layout["offset"] or 0),
        fields[8] if len(fields) > 8 else "",
        _calibration(fields),
    )


def _calibration(fields: list[str]) -> Calibration | None:
    """Read a signal's gain. Without a baseline the converter's zero is taken, and without a unit millivolts."""
    if len(fields) < 3 or not (found := _GAIN.fullmatch(fields[2])) or not float(found["gain"]):
        return None
    zero = fields[4] if len(fields) > 4 and re.fullmatch(r"-?\d{1,9}", fields[4]) else 0
    return float(found["gain"]), int(found["baseline"] or zero), found["unit"] or "mV"

"""The file that holds the LiHSD choices which one rater has carried to a whole study, as frequency bands."""

import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, plain_errors, read_bytes
from phonomark._formats.marks_file.naming import cut_to_fit, folded
from phonomark._model.errors import FileError
from phonomark_algorithms._core import SettingValue
from phonomark_algorithms._methods import Preset
from phonomark_algorithms._methods.lihsd import ImfBands

_Hertz = Annotated[float, msgspec.Meta(ge=0)]
_Level = Annotated[float, msgspec.Meta(ge=0, le=1)]


@dataclass(frozen=True)
class BandsRecord:
    """Bands and thresholds, with the settings of the decomposition on which they were chosen."""

    bands: ImfBands
    preset: Preset
    settings: Mapping[str, SettingValue]


class _Document(msgspec.Struct):
    format: Literal["phonomark-lihsd-bands"]
    version: Literal[1]
    fundamental_hz: tuple[_Hertz, _Hertz]
    murmur_hz: tuple[_Hertz, _Hertz] | None
    fundamental_level: _Level
    murmur_level: _Level
    preset: Preset
    settings: dict[str, bool | int | float | str]

    def __post_init__(self) -> None:
        if any(band and band[0] > band[1] for band in (self.fundamental_hz, self.murmur_hz)):
            raise ValueError("A band ends below its start")


def bands_path(study_folder: Path, rater: str, marks_folder: Path | None = None) -> Path:
    """Return where a study's bands belong. A marks folder may serve several studies, so there the name says which."""
    if marks_folder:
        return marks_folder / f"{cut_to_fit(study_folder.name)}.lihsd-bands.{folded(rater)}.json"
    return study_folder / f"lihsd-bands.{folded(rater)}.json"


def find_bands_file(audio_path: Path, rater: str, marks_folder: Path | None = None) -> Path | None:
    """Return the rater's bands file for the nearest folder above the recording that has one."""
    for folder in Path(os.path.normpath(audio_path.absolute())).parents:
        for path in (bands_path(folder, rater, marks_folder), bands_path(folder, rater)):
            if os.path.lexists(path):
                return path
    return None


def read_bands(path: Path) -> BandsRecord:
    """Read a bands file, or raise FileError."""
    data = read_bytes(path)
    try:
        stored = msgspec.json.decode(data.decode(json.detect_encoding(data)), type=_Document)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise FileError(path, f"these LiHSD bands cannot be read: {error}") from error
    bands = ImfBands(stored.fundamental_hz, stored.murmur_hz, stored.fundamental_level, stored.murmur_level)
    return BandsRecord(bands, stored.preset, stored.settings)


def write_bands(path: Path, record: BandsRecord) -> None:
    """Write a bands file, or raise FileError."""
    document = _Document(
        "phonomark-lihsd-bands", 1, **asdict(record.bands), preset=record.preset, settings=dict(record.settings)
    )
    make_folder(path.parent)
    write_atomically(path, msgspec.json.format(msgspec.json.encode(document)) + b"\n")


def remove_bands(path: Path) -> None:
    """Delete a bands file, or raise FileError."""
    with plain_errors(path):
        path.unlink(missing_ok=True)

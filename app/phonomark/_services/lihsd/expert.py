"""Finding the LiHSD choices that a rater has saved for a recording, and running or listing them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from phonomark._formats.marks_file import annotations_of, read_annotation
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.study.bands_file import find_bands_file, read_bands
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import SeparationRecord
from phonomark._model.recording import AudioIdentity, Recording
from phonomark._services.lihsd.stacks import METHOD, Changes, ResultCache, segment
from phonomark_algorithms import Control, Segmentation
from phonomark_algorithms._core import UNATTENDED, SettingValue
from phonomark_algorithms._methods import METHODS, Preset
from phonomark_algorithms._methods.lihsd import ImfBands, ImfSelection, ImfStack, choices_in, from_stored

_FIELDS = (
    *("choices", "fundamental_imfs", "murmur_imfs", "fundamental_hz", "murmur_hz"),
    *("fundamental_level", "murmur_level", "preset", "settings"),
)
CHOICE_COLUMNS = tuple(f"{METHOD}_{name}" for name in _FIELDS)


@dataclass(frozen=True)
class ExpertChoices:
    """IMF ranges saved with one recording, or bands carried to its study, with the settings that they were made on."""

    choices: ImfSelection | ImfBands
    preset: Preset
    settings: Mapping[str, SettingValue]
    """As stored. `changes` is what to run with."""
    file: Path
    audio: AudioIdentity | None = None
    """The audio that the IMF numbers refer to. Bands hold for any."""

    @property
    def source(self) -> Literal["recording", "study"]:
        return "study" if isinstance(self.choices, ImfBands) else "recording"

    @property
    def changes(self) -> Changes:
        return from_stored(self.settings)

    def on(self, stack: ImfStack) -> ImfSelection:
        """Return the choices as ranges of this stack."""
        return choices_in(stack, self.choices) if isinstance(self.choices, ImfBands) else self.choices

    def parameters(self) -> dict[str, object]:
        """Describe the choices in values that JSON can hold."""
        choices = self.choices
        if isinstance(choices, ImfBands):
            parts: dict[str, object] = {"fundamental_hz": choices.fundamental_hz, "murmur_hz": choices.murmur_hz}
        else:
            parts = {"fundamental_imfs": choices.fundamental, "murmur_imfs": choices.murmur}
        levels = {"fundamental_level": choices.fundamental_level, "murmur_level": choices.murmur_level}
        return {"choices": self.source, **parts, **levels, "preset": self.preset, "settings": dict(self.changes)}


def expert_choices(audio_path: Path, rater: str, marks_folder: Path | None = None) -> ExpertChoices | None:
    """Return the rater's choices for this very recording, or else those carried to its study, or else None."""
    for name, file in annotations_of(audio_path, marks_folder).items():
        if folded(name) == folded(rater) and (record := (annotation := read_annotation(file)).separation):
            return ExpertChoices(record.choices, record.preset, record.settings, file, annotation.audio)
    return study_choices(audio_path, rater, marks_folder)


def study_choices(audio_path: Path, rater: str, marks_folder: Path | None = None) -> ExpertChoices | None:
    """Return the bands that the rater has carried to the nearest study folder that holds the recording."""
    if not (file := find_bands_file(audio_path, rater, marks_folder)):
        return None
    record = read_bands(file)
    try:
        METHODS[METHOD].settings(record.preset, from_stored(record.settings))
    except ValueError as error:
        raise FileError(file, str(error)) from error
    return ExpertChoices(record.bands, record.preset, record.settings, file)


def segment_with(
    cache: ResultCache, recording: Recording, choices: ExpertChoices, control: Control = UNATTENDED
) -> Segmentation:
    """Return what LiHSD finds with an expert's choices. Raise FileError if they do not hold for this recording."""
    made_on, audio = choices.audio or recording.identity, recording.identity
    if made_on.sha256 != audio.sha256:
        raise FileError(choices.file, "its LiHSD choices were made on other audio; the recording has changed since")
    if made_on.channel != audio.channel:
        cause = f"its LiHSD choices were made on channel {made_on.channel + 1}, not {audio.channel + 1}"
        raise FileError(choices.file, cause)
    try:
        METHODS[METHOD].settings(choices.preset, choices.changes)
    except ValueError as error:
        raise FileError(choices.file, str(error)) from error
    return segment(cache, recording, choices.preset, choices.changes, control, choices.on)


def choice_cells(
    audio_path: Path, rater: str, record: SeparationRecord | None, marks_folder: Path | None = None
) -> dict[str, object]:
    """Return a table's `CHOICE_COLUMNS` for a rater whose marks file holds `record`; nothing if no choices apply."""
    own = record and ExpertChoices(record.choices, record.preset, record.settings, audio_path)
    choices = own or study_choices(audio_path, rater, marks_folder)
    return {f"{METHOD}_{name}": _cell(value) for name, value in choices.parameters().items()} if choices else {}


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        return f"{value[0]:g} to {value[1]:g}"  # A spreadsheet would read "3-5" as a date.
    if isinstance(value, dict):
        return " ".join(f"{name}={setting}" for name, setting in value.items())
    return value

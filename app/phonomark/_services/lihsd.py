"""LiHSD outside the window: one cached decomposition for every choice, and the choices that a rater has saved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from phonomark._formats.marks_file import annotations_of, read_annotation
from phonomark._formats.marks_file.naming import folded
from phonomark._formats.study.bands_file import find_bands_file, read_bands
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import SeparationRecord
from phonomark._model.recording import AudioIdentity, Recording
from phonomark_algorithms import Control, Measures, Segmentation
from phonomark_algorithms._core import UNATTENDED, SettingValue, values
from phonomark_algorithms._methods import METHODS, Preset, lihsd, standardised, why_unfit
from phonomark_algorithms._methods.lihsd import ImfBands, ImfSelection, ImfStack, choices_in, from_stored

METHOD = lihsd.METHOD
_FIELDS = (
    *("choices", "fundamental_imfs", "murmur_imfs", "fundamental_hz", "murmur_hz"),
    *("fundamental_level", "murmur_level", "preset", "settings"),
)
CHOICE_COLUMNS = tuple(f"{METHOD}_{name}" for name in _FIELDS)

Changes = Mapping[str, SettingValue]
_Value = TypeVar("_Value")


class ResultCache(Protocol):
    """What this module needs of the `Analyzer`, which imports it."""

    def once(
        self,
        recording: Recording,
        what: str,
        preset: Preset,
        changes: Changes,
        compute: Callable[[Control], _Value],
        control: Control,
    ) -> _Value: ...


def imf_stack(
    cache: ResultCache,
    recording: Recording,
    preset: Preset = "robust",
    changes: Changes | None = None,
    control: Control = UNATTENDED,
    *,
    first_s: float = 0.0,
    on_partial: Callable[[ImfStack], None] | None = None,
) -> ImfStack:
    """Return the recording's IMFs. `on_partial` is called only if this very call computes them."""

    def compute(control: Control) -> ImfStack:
        samples, settings = standardised(recording.samples), METHODS[METHOD].settings(preset, changes)
        return lihsd.decompose(samples, recording.rate_hz, settings, control, first_s=first_s, on_partial=on_partial)

    changed = {name: value for name, value in _non_default(preset, changes).items() if name in lihsd.STACK_SETTINGS}
    return cache.once(recording, "stack", preset, changed, compute, control)


def proposed_choices(
    cache: ResultCache, recording: Recording, stack: ImfStack, preset: Preset = "robust", changes: Changes | None = None
) -> ImfSelection:
    """Return LiHSD's own ranges and thresholds for the stack that these settings give."""

    def compute(_control: Control) -> ImfSelection:
        return lihsd.propose(stack, METHODS[METHOD].settings(preset, changes))

    return cache.once(recording, "choices", preset, _non_default(preset, changes), compute, UNATTENDED)


def segment(
    cache: ResultCache,
    recording: Recording,
    preset: Preset = "robust",
    changes: Changes | None = None,
    control: Control = UNATTENDED,
    choose: Callable[[ImfStack], ImfSelection] | None = None,
) -> Segmentation:
    """Return what LiHSD finds with the choices that `choose` makes on the stack, or else with its own."""
    settings = METHODS[METHOD].settings(preset, changes)
    if reason := why_unfit(standardised(recording.samples), recording.rate_hz):
        return Segmentation((), Measures(), reason)
    stack = imf_stack(cache, recording, preset, changes, control.part(0, 0.9))
    choices = choose(stack) if choose else proposed_choices(cache, recording, stack, preset, changes)
    return lihsd.separate(stack, choices, settings).segmentation


def _non_default(preset: Preset, changes: Changes | None) -> Changes:
    """Return the changes that differ from the preset, so that equal settings have one key however they are written."""
    if not changes:  # Looking at the preset imports SciPy.
        return {}
    usual, chosen = (values(METHODS[METHOD].settings(preset, each)) for each in (None, changes))
    return {name: value for name, value in chosen.items() if value != usual[name]}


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

    def check_settings(self) -> None:
        """Raise FileError if a stored setting is unknown or out of range."""
        try:
            METHODS[METHOD].settings(self.preset, self.changes)
        except ValueError as error:
            raise FileError(self.file, str(error)) from error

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
    choices = ExpertChoices(record.bands, record.preset, record.settings, file)
    choices.check_settings()
    return choices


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
    choices.check_settings()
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

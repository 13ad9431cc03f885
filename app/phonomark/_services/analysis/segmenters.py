"""Everything that can be compared: a built-in method with its settings, a user's method, or results made elsewhere."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import msgspec

from phonomark._model.errors import PhonomarkError
from phonomark._model.recording import Recording
from phonomark._services import lihsd
from phonomark._services.analysis.analyzer import Analyzer, Changes
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.user_method import UserMethod
from phonomark_algorithms import Control, Segmentation
from phonomark_algorithms._core import SettingValue, values
from phonomark_algorithms._methods import METHODS, Preset

_UNITS = {"hz": "Hz", "ms": "ms", "s": "s"}


class BuiltIn(msgspec.Struct, frozen=True, tag="built-in"):
    """One of Phonomark's methods, with a preset and changes to it."""

    method: str
    preset: Preset = "robust"
    changes: dict[str, SettingValue] = {}

    @property
    def title(self) -> str:
        """The method's title with what sets it apart, such as `HHA paper` or `HHA 10 Hz`."""
        preset = [self.preset] if self.preset != "robust" else []
        details = [*preset, *(_in_brief(name, value) for name, value in self.changes.items())]
        return f"{METHODS[self.method].title} {', '.join(details)}".strip()

    @property
    def summary(self) -> str:
        changes = "".join(f", {name} = {value}" for name, value in self.changes.items())
        return f"{METHODS[self.method].summary}. Preset {self.preset}{changes}"

    def parameters(self) -> dict[str, object]:
        """Return the value of every setting. Raise PhonomarkError if a stored change is not allowed."""
        try:
            return dict(values(METHODS[self.method].settings(self.preset, self.changes)))
        except ValueError as error:
            raise PhonomarkError(f"Reset {METHODS[self.method].title}'s settings: {error}.") from error

    def segment(self, recording: Recording, analyzer: Analyzer, control: Control) -> Segmentation:
        return analyzer.segment(recording, self.method, self.preset, self.changes, control)


class ExpertLihsd(msgspec.Struct, frozen=True, tag="expert"):
    """LiHSD with the choices that a rater saved for the recording or its study, and automatic where there are none."""

    rater: str
    marks_folder: str = ""
    automatic: BuiltIn = BuiltIn(lihsd.METHOD)

    @property
    def method(self) -> str:
        return lihsd.METHOD

    @property
    def title(self) -> str:
        return f"LiHSD by {self.rater}"

    @property
    def summary(self) -> str:
        return f"LiHSD with the IMF ranges and thresholds that {self.rater} saved, where there are any"

    def parameters(self) -> dict[str, object]:
        return {"choices_by": self.rater, "without_choices": self.automatic.parameters()}

    def choices_for(self, recording: Path) -> lihsd.ExpertChoices | None:
        return lihsd.expert_choices(recording, self.rater, Path(self.marks_folder) if self.marks_folder else None)

    def segment(self, recording: Recording, analyzer: Analyzer, control: Control) -> Segmentation:
        if choices := self.choices_for(recording.path):
            return lihsd.segment_with(analyzer, recording, choices, control)
        return self.automatic.segment(recording, analyzer, control)


Segmenter = BuiltIn | ExpertLihsd | UserMethod | ResultsFolder
"""Each has `title`, `summary`, `parameters()` and `segment(recording, analyzer, control)`, and can be stored."""
Segmenters = Mapping[str, Segmenter]
"""By the name that heads their results."""
AnyMethods = Mapping[str, Changes | Segmenter] | Iterable[str]
"""Segmenters, where a built-in method may be given by its name alone, or with its changes to a preset."""


def as_segmenters(methods: AnyMethods, preset: Preset = "robust") -> dict[str, Segmenter]:
    given = methods if isinstance(methods, Mapping) else {name: {} for name in methods}
    return {
        name: BuiltIn(name, preset, dict(each)) if isinstance(each, Mapping) else each for name, each in given.items()
    }


def built_in_method(segmenter: Segmenter) -> str | None:
    """Return the built-in method behind a segmenter, if there is one."""
    return segmenter.method if isinstance(segmenter, BuiltIn | ExpertLihsd) else None


def origin_name(segmenter: Segmenter) -> str:
    """Return the name that marks accepted from a segmenter keep. No file or folder can pass for a built-in method."""
    if method := built_in_method(segmenter):
        return method
    suffix = "/" if isinstance(segmenter, ResultsFolder) else ".py"
    return segmenter.title + suffix * (segmenter.title.lower() in METHODS)


def _in_brief(name: str, value: SettingValue) -> str:
    if isinstance(value, bool):
        return f"{name.replace('_', ' ')} {'on' if value else 'off'}"
    if isinstance(value, str):
        return value
    unit = _UNITS.get(name.rpartition("_")[2])
    return f"{value:g} {unit}" if unit else f"{name.replace('_', ' ')} {value:g}"

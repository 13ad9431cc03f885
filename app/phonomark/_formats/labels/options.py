"""What a label file is read for, what the user has said about it, and the questions that a file can raise."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.names import label_of
from phonomark._formats.tables.spreadsheet import unguarded
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.vocabulary import check_label_name
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._core import Label

Unit = Literal["seconds", "samples"]
Topic = Literal["unit", "tier", "rate", "labels"]
_MOST_FILE_LABELS = 200


@dataclass(frozen=True)
class ImportOptions:
    """The user's answers to what a label file leaves open."""

    unit: Unit | None = None
    """What a table's times are in."""
    tiers: tuple[str, ...] = ()
    """The tiers or raters to read."""
    rate_hz: float | None = None
    """The rate at which the file counts samples or frames."""
    rename: Mapping[str, Label | None] = field(default_factory=dict)
    """For a text in the file, the label that it stands for, or None to leave it out."""
    keep_unknown: bool = False
    """Keep every other unknown text as a label of its own."""


@dataclass(frozen=True)
class LabelledAudio:
    """The recording that labels are read for, with all that is known before the label file is opened."""

    audio: AudioIdentity
    path: Path
    label_path: Path
    options: ImportOptions = field(default_factory=ImportOptions)
    study_labels: tuple[Label, ...] = ()
    file_labels: tuple[Label, ...] = ()
    """Labels of their own in a file that Phonomark wrote. They mean themselves, even `noise`."""
    warnings: list[str] = field(default_factory=list)
    """What was noticed before the format was known, such as a doubt about whose labels these are."""

    def with_file_labels(self, texts: Iterable[str]) -> "LabelledAudio":
        """Return the target for a file that Phonomark wrote, in which any text but a built-in name is a label too."""
        labels = []
        for text in dict.fromkeys(unguarded(text.strip()).rstrip("? ") for text in texts):
            if (usual := label_of(text)) is None or squeezed(usual) != squeezed(text).replace("ectopic", ""):
                with suppress(PhonomarkError):
                    labels.append(check_label_name(text))
        return replace(self, file_labels=tuple(labels[:_MOST_FILE_LABELS]))

    def known_label(self, text: str) -> Label | None:
        """Return the label that a text stands for: by the user's word, the study's list, or the usual names."""
        if (renamed := self._renamed_text(text)) is not None:
            return self.options.rename[renamed]
        key = unguarded(text.strip()).casefold()
        own = (
            label for label in (*self.study_labels, *self.file_labels) if label.casefold() in (key, key.rstrip("? "))
        )
        return next(own, None) or label_of(text)

    def label(self, text: str) -> Label | None:
        """Return the known label, or else the text itself if unknown labels are kept and it is fit to be one."""
        if (label := self.known_label(text)) or self.is_dropped(text) or not self.options.keep_unknown:
            return label
        try:
            return check_label_name(unguarded(text.strip()).rstrip("? "))
        except PhonomarkError:
            return None

    def is_dropped(self, text: str) -> bool:
        """Tell whether the user has asked for a text to be left out."""
        return (renamed := self._renamed_text(text)) is not None and self.options.rename[renamed] is None

    def _renamed_text(self, text: str) -> str | None:
        rename, text = self.options.rename, text.strip()
        return text if text in rename else next((old for old in rename if old.casefold() == text.casefold()), None)


class UnclearContentError(ContentError):
    """Something in a label file that only the user can settle. `read_labels` turns this into a `LabelQuestionError`."""

    def __init__(
        self, topic: Topic, cause: str, line: int | None = None, choices: Mapping[str, int] | None = None
    ) -> None:
        super().__init__(cause, line)
        self.topic, self.choices = topic, choices or {}


class LabelQuestionError(FileError):
    """A label file cannot be read until the user answers: ask, and read again with the answer in `ImportOptions`."""

    topic: Topic = "unit"
    choices: Mapping[str, int] = {}
    """The tiers, or the unknown labels, each with its number of marks."""


class UnitError(LabelQuestionError):
    """The times may be seconds or samples."""

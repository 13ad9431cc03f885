"""Asking what a label file leaves open: which tiers to read, its frame rate, and what its unknown labels mean."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from PySide6.QtWidgets import QComboBox, QDialogButtonBox, QFormLayout, QLayout, QWidget

from phonomark._formats.labels.onsets import silent_state
from phonomark._gui.dialogs.base import Dialog, RateField
from phonomark._gui.toolkit.widgets import STRETCH, check_box, choice, column, counted, holder, label, row, scrolling
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.vocabulary import check_label_name
from phonomark_algorithms._core import Label

MOST_CHOICES = 100
_TALLEST_PX = 360
_LONGEST_NAME = 40


class _ImportDialog(Dialog):
    """A question, its fields, and the buttons Import and Cancel."""

    def __init__(self, parent: QWidget, question: str, fields: QLayout, on_accepted: Callable[[], object]) -> None:
        super().__init__(parent, "Import labels", 480)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.import_button = buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        self.import_button.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(on_accepted)
        area = scrolling(content := holder(fields))
        self.setLayout(column(label(question, wrap=True), area, buttons, margin=14))
        content.ensurePolished()
        area.setFixedHeight(min(content.sizeHint().height() + 4, _TALLEST_PX))
        self.resize(self.width(), self.heightForWidth(self.width()))


class TierDialog(_ImportDialog):
    """Lets the user tick the tiers or the rater to import. Nothing is ticked at first."""

    def __init__(
        self, parent: QWidget, tiers: Mapping[str, int], on_chosen: Callable[[tuple[str, ...]], object]
    ) -> None:
        self.boxes = {
            name: check_box(f"{_short(name)} ({counted(count, 'mark')})", name, False, lambda _: self._refresh())
            for name, count in list(tiers.items())[:MOST_CHOICES]
        }
        question = "This file holds more than one set of marks, as from several raters. Which do you want?"
        super().__init__(parent, question, column(*self.boxes.values()), lambda: on_chosen(self._chosen()))
        self._refresh()

    def _chosen(self) -> tuple[str, ...]:
        return tuple(name for name, box in self.boxes.items() if box.isChecked())

    def _refresh(self) -> None:
        self.import_button.setEnabled(bool(self._chosen()))


class LabelRateDialog(_ImportDialog):
    """Asks at what rate a label file counts its samples or frames."""

    def __init__(self, parent: QWidget, cause: str, on_chosen: Callable[[float | None], object]) -> None:
        self.rate = RateField("The labels' rate in Hz")
        question = f"{cause[0].upper()}{cause[1:]}. At what rate does the label file count?"
        super().__init__(parent, question, row(self.rate, label("Hz"), STRETCH), lambda: on_chosen(self.rate.rate_hz))
        self.import_button.setEnabled(False)
        self.rate.textChanged.connect(lambda: self.import_button.setEnabled(self.rate.rate_hz is not None))
        self.rate.setFocus()


class UnknownLabelsDialog(_ImportDialog):
    """Lets the user keep each unknown label, read it as a known one, or leave it out."""

    def __init__(
        self,
        parent: QWidget,
        unknown: Mapping[str, int],
        known: Sequence[Label],
        on_chosen: Callable[[dict[str, Label | None]], object],
    ) -> None:
        self.choices = {text: _meanings(text, known) for text in list(unknown)[:MOST_CHOICES]}
        form = QFormLayout()
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for text, box in self.choices.items():
            name = f"“{_short(text)}”" if text else "No label"
            form.addRow(label(f"{name} ({counted(unknown[text], 'mark')})", tip=text), box)
        question = "Phonomark does not know these labels. What should become of them?"
        super().__init__(
            parent,
            question,
            form,
            lambda: on_chosen({text: box.currentData() or None for text, box in self.choices.items()}),
        )


def _meanings(text: str, known: Sequence[Label]) -> QComboBox:
    """Return the list of what a text can become. Keeping it comes first, except for the gaps between sounds."""
    options = [("Leave out", ""), *((f"Read as {name}", name) for name in known)]
    with suppress(PhonomarkError):
        options.insert(bool(silent_state(text)), ("Keep as a label of its own", check_label_name(text.rstrip("? "))))
    return choice(f"What {_short(text) or 'no label'} means", options, lambda: None)


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"

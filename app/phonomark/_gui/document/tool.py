"""Which label the next click or drag on the waveform places."""

from collections.abc import Iterable

from PySide6.QtCore import QObject, Signal

from phonomark._model.marking.reshaping import OTHER_SOUND
from phonomark_algorithms._core import SPAN_LABELS, Label, Timed

LONGEST_GAP_S = 2.0
_FOLLOWED_BY = {**OTHER_SOUND, "A2": "P2", "P2": "A2"}


class Tool(QObject):
    """The chosen label. S1 and S2 take turns as they are placed, and so do A2 and P2."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.label: Label = "S1"
        self.draws_span = False
        """The label is drawn with a drag, and not placed with a click."""
        self._just_chosen = False

    def choose(self, label: Label, *, draws_span: bool = False) -> None:
        """Choose a label. Only a study's own label needs `draws_span`."""
        self.label, self._just_chosen = label, True
        self.draws_span = draws_span or label in SPAN_LABELS
        self.changed.emit()

    def label_after(self, earlier: Iterable[Timed]) -> Label:
        """Return the label for a click after these sounds: the other of S1 and S2, unless one was just chosen."""
        sounds = [item for item in earlier if item.label in OTHER_SOUND]
        if self._just_chosen or self.label not in OTHER_SOUND or not sounds:
            return self.label
        return OTHER_SOUND[max(sounds, key=lambda item: item.peak_s).label]

    def placed(self, label: Label) -> None:
        """Move on to the label that usually follows the one just placed."""
        self.label, self._just_chosen = _FOLLOWED_BY.get(label, label), False
        self.changed.emit()

"""Commands that choose or change labels, flag ectopic beats, and confirm the suggested findings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QApplication, QMenu

from phonomark._formats.study.study_labels import read_study_labels
from phonomark._gui.context.actions import Handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import as_mark, place, replace_marks
from phonomark._gui.toolkit.widgets import counted, tooltip
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import by_peak
from phonomark._model.marking.reshaping import items_to_relabel, relabelled, span
from phonomark._model.marking.vocabulary import StudyLabel, with_labels_in_use
from phonomark._model.review.ectopic import beats_holding
from phonomark_algorithms import Event
from phonomark_algorithms._core import BUILT_IN_LABELS, MAIN_LABELS, PROPOSED_LABELS, SPAN_LABELS, Label


class LabelCommands:
    """The handlers of the labels for one open recording."""

    def __init__(self, document: Document) -> None:
        self._document, self._session, self._services = document, document.session, document.services

    def handlers(self) -> Handlers:
        return {
            **{f"label_{label}": partial(self._use, label, label in SPAN_LABELS) for label in BUILT_IN_LABELS},
            "own_label": self._offer_study_labels,
            "ectopic": self._toggle_ectopic,
            "confirm": partial(self._document.proposer.when_settled, "Confirm", self._document.suggester.confirm),
        }

    def _use(self, label: Label, is_span: bool) -> None:
        """Mark the selected stretch with a span's label, or relabel the selection, or else choose the label."""
        document, session = self._document, self._session
        selected: list[Mark | Event] = [*session.selected_marks, *session.selected_proposals]
        if is_span and session.time_range:
            place(document, span(label, *session.time_range))
        elif items := items_to_relabel(selected, label, label_is_span=is_span):
            self._relabel(items, label)
        else:
            document.tool.choose(label, draws_span=is_span)
            if label not in MAIN_LABELS:
                self._services.say(f"{'Drag' if is_span else 'Click'} to mark {label}. Press 1 to go back to S1.")
        document.tool.changed.emit()

    def _relabel(self, items: Sequence[Mark | Event], label: Label) -> None:
        marks = sorted((as_mark(self._document, item) for item in items), key=by_peak)
        # A further label lies in another layer, so the method would propose its own name again.
        renamed = [mark for mark in marks if mark.origin.method and mark.label in PROPOSED_LABELS]
        rejected_s = [] if label in PROPOSED_LABELS else [mark.peak_s for mark in renamed]
        replace_marks(
            self._document, f"Relabel as {label}", items, [relabelled(mark, label) for mark in marks], rejected_s
        )

    def _toggle_ectopic(self) -> None:
        session = self._session
        beats = beats_holding(self._document.best_items(), [*session.selected_marks, *session.selected_proposals])
        flagged = [sound for beat in beats for sound in beat if isinstance(sound, Mark) and sound.ectopic]
        if not beats:
            self._services.say("Select a sound of the ectopic beat first: click its flag.")
        elif flagged:
            replace_marks(
                self._document, "Clear the ectopic flag", flagged, [replace(mark, ectopic=False) for mark in flagged]
            )
        else:
            first_sounds = [beat[0] for beat in beats]
            marks = [replace(as_mark(self._document, sound), ectopic=True) for sound in first_sounds]
            replace_marks(self._document, f"Flag {counted(len(beats), 'beat')} as ectopic", first_sounds, marks)

    def _offer_study_labels(self) -> None:
        """Read the study's labels anew, since a colleague may have added one."""
        folder = self._document.recording.path.parent
        self._services.files.submit(
            "Reading the study's labels", lambda _: read_study_labels(folder), self._show_menu, owner=self._document
        )

    def _show_menu(self, defined: Sequence[StudyLabel]) -> None:
        if not (labels := with_labels_in_use(defined, self._session.marks)):
            self._services.say("This study has no labels of its own yet. Choose Study > Define the study's labels.")
            return
        window = QApplication.activeWindow()
        menu = QMenu(window, toolTipsVisible=True)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for number, label in enumerate(labels, 1):
            text = f"{'&' * (number < 10)}{number}  {label.name.replace('&', '&&')}"
            action = menu.addAction(text, partial(self._use, label.name, label.kind == "span"))
            action.setToolTip(tooltip(label.meaning))
        is_inside = window is None or window.geometry().contains(QCursor.pos())
        menu.popup(QCursor.pos() if window is None or is_inside else window.geometry().center())
        menu.setActiveAction(menu.actions()[0])

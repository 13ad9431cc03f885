"""The form in which a rater gives the findings of a recording."""

from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._gui.toolkit.widgets import button, choice, column, label, pick, row
from phonomark._model.review.findings import FINDINGS, Findings, describe_findings
from phonomark._model.review.suggestions import open_suggestions, suggest_findings

UNANSWERED = "–"
_PHASES = ("systolic", "diastolic")
_ASPECTS = ("timing", "shape", "grade", "pitch", "quality")


def answer_text(answer: str) -> str:
    """Return an answer as a list shows it, where its column or row already names the phase."""
    short = answer.removesuffix("systolic").removesuffix("diastolic").rstrip("-")
    return short[0].upper() + short[1:]


class FindingsForm(QWidget):
    """A list for each finding, and what the rater's murmur marks suggest. Every answer is one undo step."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._session = document, document.session
        self._suggesting = CoalescingJob(document.services.live, owner=self)
        self._suggested: Findings = {}
        self.boxes = {name: self._box(name) for name in FINDINGS}
        self.suggestion = label(kind="muted", wrap=True)
        self.confirm = button(
            "Confirm", self._confirm, "Make these your findings. Shape and pitch are rough guesses, so listen first"
        )
        suggestion = row(self.suggestion, self.confirm)
        suggestion.setStretch(0, 1)
        layout = column(self._grid(), suggestion, None)
        layout.setContentsMargins(0, 4, 0, 0)
        self.setLayout(layout)
        self._session.edited.connect(self._show_findings)
        self._session.marks_changed.connect(self._suggest)
        self._show_findings()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._suggest()

    def _box(self, name: str) -> QComboBox:
        options = [(UNANSWERED, None), *((answer_text(answer), answer) for answer in FINDINGS[name].choices)]
        return choice(FINDINGS[name].title, options, partial(self._answer, name))

    def _grid(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        grid.addWidget(label("Murmur"), 0, 0)
        grid.addWidget(self.boxes["murmur"], 0, 1, 1, 2)
        for place, phase in enumerate(_PHASES, 1):
            grid.addWidget(label(phase.capitalize(), "muted"), 1, place)
            grid.setColumnStretch(place, 1)
        for line, aspect in enumerate(_ASPECTS, 2):
            grid.addWidget(label(aspect.capitalize()), line, 0)
            for place, phase in enumerate(_PHASES, 1):
                grid.addWidget(self.boxes[f"{phase}_{aspect}"], line, place)
        last = len(_ASPECTS) + 2
        grid.addWidget(label(FINDINGS["recording_quality"].title), last, 0, 1, 2)
        grid.addWidget(self.boxes["recording_quality"], last, 2)
        return grid

    def _answer(self, name: str) -> None:
        answer, title = self.boxes[name].currentData(), FINDINGS[name].title.lower()
        self._session.edit(
            lambda editor: editor.set_findings(f"{'Set' if answer else 'Clear'} {title}", {name: answer})
        )

    def _confirm(self) -> None:
        answers = open_suggestions(self._suggested, self._session.annotation.findings)
        self._session.edit(lambda editor: editor.set_findings("Confirm the suggested findings", answers))

    def _suggest(self) -> None:
        # What was suggested for other marks must not be confirmed while the new suggestions are on their way.
        self.confirm.setEnabled(False)
        if self.isVisible():
            recording, marks = self._document.recording, self._session.marks
            self._suggesting.request(lambda _: suggest_findings(recording, marks), self._show_suggested)

    def _show_suggested(self, suggested: Findings) -> None:
        self._suggested = suggested
        self.confirm.setEnabled(not self._suggesting.busy)
        self._show_findings()

    def _show_findings(self) -> None:
        findings = self._session.annotation.findings
        for name, box in self.boxes.items():
            pick(box, findings.get(name))
        waiting = open_suggestions(self._suggested, findings)
        self.confirm.setVisible(bool(waiting))
        if waiting:
            self.suggestion.setText(f"Your marks suggest: {describe_findings(waiting)}.")
        else:
            self.suggestion.setText("All are optional. Mark a murmur to get suggestions.")
        self.suggestion.setVisible(bool(waiting) or not (self._suggested or findings.get("murmur") == "absent"))

"""The findings of a recording, under the panel of the Annotate and Beats views."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from phonomark._gui.context.actions import Actions
from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.widgets import STRETCH, choice, column, holder, label, pick, row, scrolling
from phonomark._model.review.findings import FINDINGS, MURMUR_DETAILS, describe_findings

UNANSWERED = "–"
_PHASES = ("systolic", "diastolic")
_STEP_KEYS: dict[int, int] = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}
_CLEARING_KEYS = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)
_COMMAND_MODIFIERS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier


def answer_text(answer: str) -> str:
    """Return an answer as a list shows it, where its column or row already names the phase."""
    short = answer.removesuffix("systolic").removesuffix("diastolic").rstrip("-") or answer
    return short[:1].upper() + short[1:]


class FindingsPanel(QWidget):
    """What is answered and what is suggested, in a line each, and the form while it is open."""

    opened = Signal(bool)

    def __init__(self, document: Document, actions: Actions, leave: Callable[[], None]) -> None:
        super().__init__()
        self._document, self._leave = document, leave
        self.is_open = False
        self.form: FindingsForm | None = None
        self.answers = label(kind="muted", wrap=True)
        self.suggestion = label(wrap=True)
        self.confirm, self._switch = actions.button("confirm"), actions.button("findings")
        self._switch.clicked.disconnect()
        self._switch.clicked.connect(lambda: self.close_form() if self.is_open else self.open_form())
        suggestion = row(self.suggestion, self.confirm)
        suggestion.setStretch(0, 1)
        self._layout = column(row(self._switch, STRETCH), self.answers, suggestion)
        self._layout.setContentsMargins(6, 0, 2, 0)
        self.setLayout(self._layout)
        document.suggester.changed.connect(self._refresh)
        document.suggester.confirmed.connect(self._go_on)
        self._refresh()

    def toggle(self) -> None:
        """Put the keyboard into the form or, if it is there already, close the form."""
        if self.form and self.form.focused:
            self.close_form()
        else:
            self.open_form()

    def open_form(self, name: str = "") -> None:
        """Open the form. It takes the panel's room, so it closes after its last answer, and on Esc."""
        self.is_open = True
        self._refresh()
        if self.form:
            self.form.go_to(name)

    def close_form(self) -> None:
        if self.is_open:
            self._leave()
            self.is_open = False
            self._refresh()

    def _go_on(self) -> None:
        if self.form and self.form.focused:
            self.form.go_to()

    def _refresh(self) -> None:
        if self.is_open and self.form is None:  # Made late, which keeps opening a recording quick.
            self.form = FindingsForm(self._document, self.close_form)
            self._layout.insertWidget(1, self.form)
        if self.form:
            self.form.setVisible(self.is_open)
        self.opened.emit(self.is_open)
        suggester, answers = self._document.suggester, describe_findings(self._document.session.annotation.findings)
        self.answers.setText(answers[:1].upper() + answers[1:])
        self.answers.setVisible(bool(answers) and not self.is_open)
        # An open form shows the suggested findings in their places.
        findings = "those with a ?" if self.is_open and suggester.findings else describe_findings(suggester.findings)
        waiting = "; ".join(filter(None, (findings, suggester.site and f"site {suggester.site}")))
        self.suggestion.setText(f"Suggested: {waiting}")
        for widget in (self.suggestion, self.confirm):
            widget.setVisible(bool(waiting))


class FindingsForm(QWidget):
    """A list for each finding. A digit answers the one that has the keyboard, in one undo step, and goes on."""

    def __init__(self, document: Document, leave: Callable[[], None]) -> None:
        super().__init__()
        self._session, self._suggester, self._leave = document.session, document.suggester, leave
        self._fields = {**FINDINGS, **document.services.questions}
        self.boxes = {name: self._box(name) for name in self._fields}
        self.hint = label(wrap=True)
        self.hint.setFixedHeight(2 * self.fontMetrics().height())
        self.hint.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._lists = scrolling(holder(self._grid()))  # So that a low screen still holds the window.
        self.setLayout(column(self._lists, self.hint))
        self._suggester.changed.connect(self._show_answers)
        self._show_answers()
        self._show_hint("")

    @property
    def focused(self) -> str:
        """The name of the finding that has the keyboard, if one has."""
        return next((name for name, box in self.boxes.items() if box.hasFocus()), "")

    def go_to(self, name: str = "") -> None:
        """Give the keyboard to a finding; by default to the first that is still to be answered."""
        box = self.boxes[name or next(iter(self._to_answer()), "murmur")]
        box.setFocus(Qt.FocusReason.TabFocusReason)
        self._lists.ensureWidgetVisible(box, 0, box.height())

    def eventFilter(self, box: QObject, event: QEvent) -> bool:
        name = box.objectName()
        if event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            self._show_hint(name if event.type() == QEvent.Type.FocusIn else "")
        elif isinstance(event, QKeyEvent) and (act := self._meaning_of(event, name)):
            event.accept()  # Which keeps the key from the window's commands.
            if event.type() == QEvent.Type.KeyPress:
                act()
            return True
        return False

    def _meaning_of(self, key: QKeyEvent, name: str) -> Callable[[], None] | None:
        names, number = list(self.boxes), key.key() - Qt.Key.Key_0
        if key.modifiers() & _COMMAND_MODIFIERS:
            return None
        if step := _STEP_KEYS.get(key.key()):
            return partial(self.go_to, names[(names.index(name) + step) % len(names)])
        if key.key() in _CLEARING_KEYS or number == 0:
            return partial(self._answer, name, 0)
        return partial(self._answer_and_go_on, name, number) if 0 < number <= 9 else None

    def _box(self, name: str) -> QComboBox:
        field = self._fields[name]
        options = [(UNANSWERED, None), *((answer_text(answer), answer) for answer in field.choices)]
        box = choice(field.title, options, lambda: self._answer(name, box.currentIndex()))
        box.setMinimumContentsLength(3)
        box.setObjectName(name)
        box.setProperty("kind", "answer")
        box.installEventFilter(self)
        return box

    def _grid(self) -> QGridLayout:
        """Give each aspect of a murmur a line with both phases, and each other finding a line of its own."""
        grid = QGridLayout()
        grid.setVerticalSpacing(1)
        grid.setContentsMargins(0, 0, 0, 0)
        for name, box in self.boxes.items():
            line, aspect = grid.rowCount(), name.removeprefix("systolic_")
            if name == MURMUR_DETAILS[0]:
                for place, phase in enumerate(_PHASES, 1):
                    grid.addWidget(label(phase.capitalize(), "muted"), line, place)
                    grid.setColumnStretch(place, 1)
                line += 1
            if name not in FINDINGS:
                grid.addWidget(label(self._fields[name].title, wrap=True), line, 0, 1, 3)
                grid.addWidget(box, line + 1, 0, 1, 3)
            elif name not in MURMUR_DETAILS:
                grid.addWidget(label(self._fields[name].title), line, 0, 1, 2)
                grid.addWidget(box, line, 2)
            elif aspect != name:
                for place, widget in enumerate((label(aspect.capitalize()), box, self.boxes[f"diastolic_{aspect}"])):
                    grid.addWidget(widget, line, place)
        return grid

    def _to_answer(self) -> list[str]:
        """Return the open findings, less the description of a murmur that is absent or marked in the other phase."""
        findings = self._session.annotation.findings
        phases = {name.partition("_")[0] for name in (*findings, *self._suggester.suggested) if name in MURMUR_DETAILS}
        phases = (phases or set(_PHASES)) if findings.get("murmur") == "present" else set()
        needless = {name for name in MURMUR_DETAILS if name.partition("_")[0] not in phases}
        return [name for name in self.boxes if name not in findings and name not in needless]

    def _answer(self, name: str, number: int) -> None:
        answer, title = self.boxes[name].itemData(number), self._fields[name].title
        step = f"{'Set' if answer else 'Clear'} {title[:1].lower()}{title[1:]}"
        self._session.edit(lambda editor: editor.set_findings(step, {name: answer}))
        self._show_answers()

    def _answer_and_go_on(self, name: str, number: int) -> None:
        if number < self.boxes[name].count() and not self._session.refuses_edits():
            self._answer(name, number)
            names = list(self.boxes)
            later = [each for each in self._to_answer() if names.index(each) > names.index(name)]
            if later:
                self.go_to(later[0])
            else:
                self._leave()

    def _show_answers(self) -> None:
        findings, suggested = self._session.annotation.findings, self._suggester.findings
        for name, box in self.boxes.items():
            box.setItemText(0, f"{answer_text(suggested[name])}?" if name in suggested else UNANSWERED)
            pick(box, findings.get(name))

    def _show_hint(self, name: str) -> None:
        choices = self._fields[name].choices if name else ()
        numbered = (f"{number}\N{NO-BREAK SPACE}{answer_text(answer)}" for number, answer in enumerate(choices, 1))
        self.hint.setText("    ".join(numbered) or "Press D to answer with the digit keys.")

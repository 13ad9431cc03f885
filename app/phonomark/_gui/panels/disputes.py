"""The places where raters differ, and the choice among their answers."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import visit
from phonomark._gui.toolkit.keys import native_keys
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import button, column, counted, replaced, row
from phonomark._model.marking.marks import Mark
from phonomark._model.raters.adjudication import Dispute
from phonomark._model.raters.rulings import difference_in

_DIGITS = range(10)
_MOST_NAMED = 4
_DIFFERENCES = {"names": "named differently", "presence": "marked by some", "times": "timed differently"}
_Answers = dict[int, tuple[str, str, tuple[Mark, ...]]]


def _labels(marks: tuple[Mark, ...]) -> str:
    names = " ".join(mark.label + " (ectopic)" * mark.ectopic for mark in marks)
    return counted(len(marks), "mark") if len(marks) > _MOST_NAMED else names or "nothing"


def _summary(dispute: Dispute) -> str:
    first = dispute.parts[0] if dispute.parts else dispute
    answers = ";  ".join(f"{rater}: {_labels(marks)}" for rater, marks in first.options.items())
    if dispute.parts:
        return f"{len(dispute.parts)} {_DIFFERENCES[difference_in(first)]}, to {dispute.end_s:.1f} s\n{answers} …"
    return f"{answers};  you: {_labels(dispute.decided)}" if dispute.decided else answers


def _answers(dispute: Dispute) -> _Answers:
    """Return, by its digit, each answer's text, the name of its undo step, and its marks."""
    answers = {
        number: (f"{rater[:14]}: {_labels(marks)[:14]}", f"Take {rater}'s marks", marks)
        for number, (rater, marks) in enumerate(dispute.options.items(), 1)
    }
    if dispute.decided:
        answers[len(answers) + 1] = (f"Keep my {_labels(dispute.decided)[:14]}", "Keep the decision", dispute.decided)
    return answers | {0: (f"Leave {'them' if dispute.parts else 'it'} empty", "Leave the place empty", ())}


def _menu_button(text: str, tip: str, fill: Callable[[QMenu], None]) -> QPushButton:
    """Return a button whose menu is filled anew each time that it opens."""
    made = button(text, lambda: None, tip)
    made.setMenu(menu := QMenu(made))
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(partial(fill, menu))
    return made


class Disputes(QWidget):
    """The list of open disputes, and a button for each answer to the chosen one."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._adjudicator = document, document.adjudicator
        self.table = ListTable(
            "Disagreements",
            [
                Column[Dispute]("At s", lambda each: each.start_s, 2, widest="000.00"),
                Column[Dispute]("To settle", _summary),
            ],
            "No marks are left to settle here.",
            lines=2,
        )
        self.table.setMinimumHeight(90)
        self.table.picked.connect(partial(visit, document))
        self._buttons = QWidget()
        self.settle_all = _menu_button("Settle all", "Settle every open dispute by one rule", self._fill_rules)
        self.voters = _menu_button("Voters", "Choose who has a vote in this recording", self._fill_voters)
        self._layout = column(self.table, self._buttons, row(self.settle_all, self.voters))
        self.setLayout(self._layout)
        for number in _DIGITS:
            QShortcut(QKeySequence(f"Alt+{number}"), self, partial(self._settle, number))
        self._adjudicator.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        disputes, current = self._adjudicator.open, self._adjudicator.current
        self.table.set_rows(disputes)
        self.table.show_row(disputes.index(current) if current else None)
        answers = self._answer_buttons(current) if current else []
        self._buttons = replaced(self._layout, self._buttons, column(*answers))
        self.settle_all.setEnabled(bool(disputes or self._adjudicator.open_findings()))
        self.voters.setVisible(len(self._adjudicator.voters) > 2)

    def _fill_rules(self, menu: QMenu) -> None:
        adjudicator = self._adjudicator
        raters = list(adjudicator.consensus.votes) if adjudicator.consensus else []
        if len(raters) > 2:
            menu.addAction("Take the majority", adjudicator.take_majority)
        for rater in raters:
            menu.addAction(f"Take {rater}'s throughout".replace("&", "&&"), partial(adjudicator.take_throughout, rater))

    def _fill_voters(self, menu: QMenu) -> None:
        adjudicator = self._adjudicator
        voting = list(adjudicator.consensus.votes) if adjudicator.consensus else []
        for rater in adjudicator.voters:
            has_vote = rater in voting
            action = menu.addAction(rater.replace("&", "&&"), partial(adjudicator.set_vote, str(rater), not has_vote))
            action.setCheckable(True)
            action.setChecked(has_vote)
            action.setEnabled(not has_vote or len(voting) > 2)

    def _answer_buttons(self, dispute: Dispute) -> list[QPushButton]:
        answers = [
            button(
                f"{text}  ({native_keys(f'Alt+{number}')})" if number in _DIGITS else text,
                partial(self._settle, number),
            )
            for number, (text, _, _) in _answers(dispute).items()
        ]
        if dispute.decided is None and 1 < len(dispute.raters_who_marked) < len(dispute.options):
            answers.append(
                button("It is usable: merge the others", partial(self._adjudicator.overrule_unusable, dispute))
            )
        if dispute.parts:
            answers.append(button("Go through them one by one", partial(self._split, dispute)))
        return answers

    def _split(self, run: Dispute) -> None:
        self._adjudicator.split(run)
        visit(self._document, run.parts[0])

    def _settle(self, number: int) -> None:
        """Take the answer with that digit, and go to the next dispute."""
        dispute = self._adjudicator.current
        if dispute is None or number not in (answers := _answers(dispute)):
            return
        self._adjudicator.settle(dispute, *answers[number][1:])
        self._document.session.select()
        if following := [each for each in self._adjudicator.open if each.start_s >= dispute.start_s]:
            visit(self._document, following[0])

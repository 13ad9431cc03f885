"""The findings on which raters differ, for the adjudicator to settle."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from phonomark._gui.document.document import Document
from phonomark._gui.panels.findings import answer_text
from phonomark._gui.toolkit.widgets import choice, column, label, pick, replaced, tooltip
from phonomark._model.review.findings import FINDINGS, MergedFindings

_Answers = Mapping[str, str | None]


def _options(name: str, by_rater: _Answers) -> list[tuple[str, object]]:
    """Return the entries of a finding's list: first the open question, then each answer with those who gave it."""
    given = [answer for answer in FINDINGS[name].choices if answer in by_rater.values()]
    options: list[tuple[str, object]] = [(f"{' or '.join(map(answer_text, given))}?", None)]
    for answer in FINDINGS[name].choices:
        raters = ", ".join(rater for rater, own in by_rater.items() if own == answer)
        options.append((f"{answer_text(answer)} ({raters})" if raters else answer_text(answer), answer))
    return options


class DisputedFindings(QWidget):
    """A list for each disputed finding. Hidden while there is none."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._adjudicator, self._session = document.adjudicator, document.session
        self._merged: MergedFindings | None = None
        self.boxes: dict[str, QComboBox] = {}
        self.heading = label(kind="heading")
        self._form, self._rows = QFormLayout(), QWidget()
        self._layout = column(self.heading, self._rows)
        self.setLayout(self._layout)
        self._adjudicator.changed.connect(self._refresh)
        self._session.edited.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        consensus, findings = self._adjudicator.consensus, self._session.annotation.findings
        if consensus and consensus.findings != self._merged:
            self._make_rows(consensus.findings)
        waiting = self._adjudicator.open_findings()
        for name, box in self.boxes.items():
            pick(box, findings.get(name))
            self._form.setRowVisible(box, name in waiting or name in findings)
        self.heading.setText(f"Findings to settle: {len(waiting)}" if waiting else "The findings are settled")
        self.setVisible(bool(consensus and self.boxes))

    def _make_rows(self, merged: MergedFindings) -> None:
        self._merged, self.boxes, self._form = merged, {}, QFormLayout()
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(2)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, by_rater in merged.disputed.items():
            box = self.boxes[name] = choice(FINDINGS[name].title, _options(name, by_rater), partial(self._settle, name))
            box.setToolTip(
                tooltip("\n".join(f"{rater}: {answer or 'no answer'}" for rater, answer in by_rater.items()))
            )
            self._form.addRow(label(FINDINGS[name].title), box)
        self._rows = replaced(self._layout, self._rows, self._form)

    def _settle(self, name: str) -> None:
        answers = {name: self.boxes[name].currentData()}
        self._session.edit(lambda editor: editor.set_findings(f"Settle {FINDINGS[name].title.lower()}", answers))

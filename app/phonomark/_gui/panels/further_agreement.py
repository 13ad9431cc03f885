"""The table of the raters' agreement on further labels and on findings."""

from typing import NamedTuple

from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._model.raters.agreement import Agreement, question_title


class _Row(NamedTuple):
    subject: str
    agreement: str
    kappa: float | None = None


class FurtherAgreementTable(ListTable):
    """Hidden while the raters have used nothing beyond the basic six labels."""

    def __init__(self) -> None:
        tip = "For a label, F1. For a finding, in how many recordings all who answered it said the same"
        super().__init__(
            "Agreement on further labels and findings",
            [
                Column[_Row]("Label or finding", lambda row: row.subject),
                Column[_Row]("Alike", lambda row: row.agreement, 0, tip, widest="999 of 999"),
                Column[_Row]("Kappa", lambda row: row.kappa, 2, "Needs several cases that differ", widest="Kappa"),
            ],
        )
        self.setMaximumHeight(200)
        self.hide()

    def show_agreement(self, agreement: Agreement) -> None:
        rows = [_Row(label, f"F1 {f1:.1f}") for label, f1 in agreement.further_f1.items()]
        for name, answers in agreement.answers.items():
            rows.append(_Row(question_title(name), f"{answers.agreed} of {answers.count}", answers.kappa))
        self.set_rows(rows)
        self.setVisible(bool(rows))

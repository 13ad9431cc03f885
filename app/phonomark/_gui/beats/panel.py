"""The Beats view's panel: how the rows are laid out, the typical beat's marks, and what the last edit left out."""

from functools import partial

import numpy as np
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QFormLayout, QSizePolicy, QWidget

from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.context.actions import Actions
from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import STRETCH, button, choice, column, counted, label, pick, row
from phonomark._model.beats.plan import LeftOut
from phonomark._model.beats.typical_beat import TypicalMark
from phonomark._model.marking.vocabulary import is_span

_ALIGNMENTS = (("S1", "S1"), ("S2", "S2"), ("R peak of the ECG", "R"))
_ORDERS = (("Time", "time"), ("Cycle length", "length"), ("Unlikeness, oddest first", "unlikeness"))
_HOW = (
    "On the typical beat, press M and drag across a murmur, or 3 and click on an S3; right-click for other sounds. "
    "Drag a flag or an edge to move it. W swaps S1 and S2. X, E, U and Delete act on the chosen rows."
)


class BeatsPanel(QWidget):
    """The side panel of the Beats view."""

    def __init__(self, document: Document, stacker: Stacker, edits: BeatEdits, actions: Actions) -> None:
        super().__init__()
        self._document, self._stacker, self._edits = document, stacker, edits
        self._preferences = document.services.preferences
        self.count = label(kind="muted")
        self.alignment = self._choice("The point on which the rows are lined up", _ALIGNMENTS, "beat_alignment")
        self.order = self._choice("The order of the rows", _ORDERS, "beat_order")
        form = QFormLayout()
        form.setVerticalSpacing(4)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for text, box in (("Align on", self.alignment), ("Sort by", self.order)):
            form.addRow(label(text), box)
        self.choose_all = button("Choose all", stacker.choose_all, "Let every beat count, and be edited, again")
        self.marks = self._marks_table()
        self.outcome = label(wrap=True)
        self.left_out = ListTable(
            "Beats that the last edit left out",
            [
                Column[LeftOut]("At s", lambda beat: max(beat.s1_s, 0), 1, widest="9999.9"),
                Column[LeftOut]("Left out", lambda beat: beat.reason, tip="Click a beat to hear it"),
            ],
        )
        # The list takes what room is left, so that the button under it stays in sight.
        self.left_out.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.left_out.setMinimumHeight(70)
        self.mark_unheard = button("", edits.mark_unheard, "Put the mark at its usual place, although it is not heard")
        layout = column(
            row(label("Beats", "heading"), self.count, STRETCH, self.choose_all),
            form,
            actions.button("play_typical"),
            label("Edit once, for all", "heading"),
            label(_HOW, "muted", wrap=True),
            self.marks,
            actions.button("fit_edges"),
            self.outcome,
            self.left_out,
            self.mark_unheard,
        )
        layout.insertSpacing(3, 6)
        layout.setContentsMargins(6, 0, 2, 0)
        layout.addStretch(1)
        layout.setStretchFactor(self.left_out, 100)
        self.setLayout(layout)
        self.marks.picked.connect(lambda typical: edits.select(typical.mark))
        self.left_out.picked.connect(self._play)
        stacker.changed.connect(self._show_beats)
        stacker.choice_changed.connect(self._show_choice)
        edits.changed.connect(self._show_outcome)
        edits.pointed.connect(self._show_selection)
        self._show_beats()
        self._show_outcome()

    def _choice(self, name: str, options: tuple[tuple[str, str], ...], preference: str) -> QComboBox:
        def keep() -> None:
            setattr(self._preferences, preference, box.currentData())
            self._stacker.arrange_rows()

        box = choice(name, options, keep)
        pick(box, getattr(self._preferences, preference))
        return box

    def _marks_table(self) -> ListTable:
        colours = self._document.services.theme.labels
        return ListTable(
            "The typical beat's marks",
            [
                Column[TypicalMark]("Mark", lambda each: each.mark.label, colour=lambda each: colours[each.mark.label]),
                *(
                    Column[TypicalMark](
                        title, partial(self._time_ms, name), 0, "Milliseconds on the ruler", widest="-999"
                    )
                    for title, name in (("Start", "start_s"), ("Peak", "peak_s"), ("End", "end_s"))
                ),
                Column[TypicalMark](
                    "Beats", lambda each: len(each.beats), 0, "The chosen beats that have it", widest="9999"
                ),
            ],
        )

    def _time_ms(self, name: str, typical: TypicalMark) -> int | None:
        time_s, rows = getattr(typical.mark, name), self._stacker.rows
        if time_s is None or rows is None or (name == "peak_s" and is_span(typical.mark)):
            return None
        return round(1000 * float(time_s - rows.zero_s))

    def _show_beats(self) -> None:
        stacker, model = self._stacker, self.alignment.model()
        self.marks.set_rows(stacker.typical.marks if stacker.typical else ())
        row_px = self.marks.verticalHeader().defaultSectionSize()
        self.marks.setFixedHeight(
            self.marks.horizontalHeader().sizeHint().height() + 4 + row_px * min(max(len(self.marks.rows), 3), 7)
        )
        if stacker.stack and stacker.rows and isinstance(model, QStandardItemModel):
            model.item(1).setEnabled(bool(stacker.stack.has_s2.any()))
            model.item(2).setEnabled(not np.isnan(stacker.r_times_s).all())
            pick(self.alignment, stacker.rows.alignment)
        self._show_choice()
        self._show_selection()

    def _show_choice(self) -> None:
        count, chosen = len(self._stacker.is_chosen), int(self._stacker.is_chosen.sum())
        self.count.setText(
            "" if not count else f"all {count:,} chosen" if chosen == count else f"{chosen:,} of {count:,} chosen"
        )
        self.choose_all.setEnabled(chosen < count)

    def _show_selection(self) -> None:
        selected = self._edits.selected
        self.marks.show_row(self.marks.rows.index(selected) if selected in self.marks.rows else None)

    def _show_outcome(self) -> None:
        outcome = self._edits.outcome
        left_out = list(outcome.left_out.values()) if outcome else []
        unheard = sum(beat.reason == "not heard" for beat in left_out)
        self.outcome.setText("Fitting it to each beat…" if self._edits.busy else outcome.summary() if outcome else "")
        self.outcome.setVisible(bool(self.outcome.text()))
        self.left_out.set_rows(left_out)
        self.left_out.setVisible(bool(left_out))
        self.mark_unheard.setText(f"Mark it in {counted(unheard, 'unheard beat')} too")
        self.mark_unheard.setVisible(bool(unheard))

    def _play(self, beat: LeftOut) -> None:
        if (rows := self._stacker.rows) and (row := rows.row_at(beat.s1_s)) is not None:
            self._stacker.play_row(row)

"""The physician's panel: measures, places to check, the table of marks, site and notes."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QWidget

from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import visit
from phonomark._gui.panels.measures import MeasureTiles
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import column, label, row
from phonomark._model.marking.marks import Mark
from phonomark._model.review.checks import Concern
from phonomark._model.review.sites import SITES
from phonomark_algorithms import measure
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._methods import METHODS

_DOUBTS_PX = 176
_TWO_LINES = 60
"""The characters that two lines of a doubt hold."""


def origin_text(mark: Mark) -> str:
    """Say in a word or two how a mark was made."""
    origin = mark.origin
    source = METHODS[origin.source].title if origin.method in METHODS else origin.source
    repeated = f"{source}, all beats" if source else "all beats"
    texts = {"placed": "placed", "accepted": source, "adjusted": f"{source}, adjusted", "repeated": repeated}
    texts["example"] = "your example"
    text = texts.get(origin.kind, "imported")
    return f"{', '.join(origin.raters)}: {text}" if origin.raters else text


def _name(mark: Mark) -> str:
    return mark.label + " E" * mark.ectopic + "?" * mark.unsure


def _length_ms(mark: Mark) -> float | None:
    return None if mark.start_s is None or mark.end_s is None else 1000 * (mark.end_s - mark.start_s)


class _SiteBox(QComboBox):
    """The usual sites, or any text. After a choice the keyboard goes back, so that F and N are not typed into it."""

    def __init__(self, leave: Callable[[], None]) -> None:
        super().__init__(insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._leave = leave
        self.setLineEdit(field := QLineEdit())
        self.field = field
        self.setAccessibleName("Auscultation site")
        self.addItems(("", *SITES))
        field.returnPressed.connect(leave)

    def hidePopup(self) -> None:
        was_open = self.view().isVisible()
        super().hidePopup()
        if was_open:
            self._leave()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class AnnotatePanel(QWidget):
    """The panel beside the waveform in the Annotate view."""

    def __init__(self, document: Document, leave: Callable[[], None]) -> None:
        super().__init__()
        self._document, self._session = document, document.session
        self._measuring = CoalescingJob(document.services.live, owner=self)
        self.tiles, self._basis = MeasureTiles(paper_terms=False), label(kind="muted")
        self.doubts = ListTable(
            "Doubtful places",
            [
                Column[Doubt | Concern](
                    "At", lambda doubt: f"{doubt.start_s:.1f} s", widest=f"{document.viewport.duration_s:.1f} s"
                ),
                Column[Doubt | Concern]("To check", lambda doubt: doubt.reason),
            ],
            lines=2,
        )
        self.doubts.setMaximumHeight(_DOUBTS_PX)
        self.marks = self._marks_table()
        self.site = _SiteBox(leave)
        self.notes = QPlainTextEdit(placeholderText="Notes", tabChangesFocus=True)
        self.notes.setAccessibleName("Notes on this recording")
        self.notes.setFixedHeight(42)
        self.doubts.setMinimumHeight(56)
        site = row(label("Site", tip="Where on the chest the stethoscope was"), self.site)
        site.setStretch(1, 1)
        layout = column(row(label("Measures", "heading"), self._basis, None), self.tiles, self.doubts, self.marks)
        layout.addLayout(column(site, self.notes))
        layout.setStretchFactor(self.marks, 1)
        layout.setContentsMargins(6, 0, 2, 0)
        self.setLayout(layout)
        self._connect()

    def _marks_table(self) -> ListTable:
        colours = self._document.services.theme.labels
        return ListTable(
            "Marks",
            [
                Column[Mark](
                    "Mark",
                    _name,
                    tip="E marks an ectopic beat, and ? a mark that you are unsure of",
                    colour=lambda m: colours[m.label],
                    widest="unusable",
                ),
                Column[Mark]("Peak s", lambda mark: mark.peak_s, 3, widest=f"{self._document.viewport.duration_s:.3f}"),
                Column[Mark]("ms", _length_ms, 0, "Length in milliseconds", widest="9999"),
                Column[Mark]("From", origin_text, tip="Placed by hand, imported, or taken from a method"),
            ],
            "No marks yet. Click a sound to mark it"
            + ("." if self._document.services.blind.proposals else ", or accept proposals."),
        )

    def _connect(self) -> None:
        document = self._document
        self.doubts.picked.connect(lambda doubt: visit(document, doubt))
        self.marks.picked.connect(self._select)
        self.site.currentTextChanged.connect(self._describe)
        self.notes.textChanged.connect(self._describe)
        self._session.marks_changed.connect(self._show_marks)
        self._session.selection_changed.connect(self._show_selection)
        self._session.edited.connect(self._show_description)
        document.places_changed.connect(self._show_proposals)
        document.proposer.caught_up.connect(self._measure)
        document.results.changed.connect(self._show_note)
        self._show_description()
        self._show_marks()
        self._show_proposals()
        self._measure()

    def _select(self, mark: Mark) -> None:
        self._session.select([mark])
        self._session.move_cursor(mark.peak_s)
        self._document.viewport.reveal(mark.peak_s)

    def _describe(self, *_: object) -> None:
        self._session.edit(lambda editor: editor.describe(self.notes.toPlainText(), self.site.currentText()))

    def _show_description(self) -> None:
        """A restored version brings its own notes."""
        work, suggested = self._session.annotation, self._document.suggester.site
        self.notes.setReadOnly(self._session.editor.is_locked)
        self.site.setEnabled(not self._session.editor.is_locked)
        self.site.field.setPlaceholderText(suggested and f"{suggested}?")
        for widget in (self.notes, self.site):
            widget.blockSignals(True)
        if self.notes.toPlainText() != work.notes:
            self.notes.setPlainText(work.notes)
        if self.site.currentText() != work.site:
            self.site.setCurrentText(work.site)
        for widget in (self.notes, self.site):
            widget.blockSignals(False)

    def _show_marks(self) -> None:
        self.marks.set_rows(self._session.marks)

    def _show_selection(self) -> None:
        selected = self._session.selected_marks
        mark = next(iter(selected)) if len(selected) == 1 else None
        self.marks.show_row(self._document.marks.index(mark) if mark else None)
        places = [(doubt.start_s, doubt.end_s) for doubt in self.doubts.rows]
        self.doubts.show_row(places.index(self._session.time_range) if self._session.time_range in places else None)

    def _show_note(self, _method: str = "") -> None:
        method = self._document.proposer.method
        note = self._document.results.note(method) if method else "Proposals are switched off."
        self.doubts.empty = note or "Nothing doubtful is left."
        if not self.doubts.rows:
            self.doubts.viewport().update()

    def _show_proposals(self) -> None:
        document = self._document
        if (doubts := document.doubts) != self.doubts.rows:
            self.doubts.set_rows(doubts)
            lines = 3 if any(len(doubt.reason) > _TWO_LINES for doubt in doubts) else 2
            self.doubts.verticalHeader().setDefaultSectionSize(lines * self.fontMetrics().height() + 6)
        self.doubts.setVisible(
            bool(doubts) or not (document.services.blind.proposals or document.services.adjudicating)
        )
        self._show_note()

    def _measure(self) -> None:
        document = self._document
        basis = {(True, True): "marks and proposals", (True, False): "your marks", (False, True): "the proposals"}
        source = basis.get((bool(self._session.marks), bool(document.proposer.pending.items)))
        self._basis.setText(f"from {source}" if source else "")
        items = document.best_items()
        self._measuring.request(lambda _: measure(items), self.tiles.show_measures)

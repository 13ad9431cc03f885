"""The study at a glance: raters against recordings, and what has a final answer."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QWidget

from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.theme import small_font
from phonomark._gui.toolkit.widgets import column, label, replaced
from phonomark._model.raters.names import RaterName, second_reading_of
from phonomark._services.study.planning import RaterStatus, RecordingStatus, StudyStatus
from phonomark._services.system.faults import one_line

_SIGNS = {"finished": "✓", "unusable": "×", "begun": "…", "new": "○", "damaged": "!"}
_LEGEND = "✓ finished   × unusable   … begun   ○ to do"
_MOST_RATER_ROWS = 5
_SHORT_NAME, _NARROW_PX = 3, 80
_Rater = tuple[RaterName, RaterStatus]


def answer_text(recording: RecordingStatus) -> str:
    """Say in a word whether a recording has its final answer."""
    if recording.needs_adjudication:
        return "to settle"
    if recording.is_final:
        return "so far" if recording.is_provisional else "✓ final"
    return "damaged" if recording.answer == "unreadable" else "waiting"


class Progress(QWidget):
    """Each rater's counts, over a table with a row for each recording and a column for each rater."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.headline, self.rest = label(kind="heading"), label(kind="muted", wrap=True)
        self.raters = ListTable(
            "Progress of the raters",
            [
                Column[_Rater]("Rater", lambda each: str(each[0])),
                Column[_Rater]("Finished", _finished, 0, "Readings, out of those assigned", widest="000 of 000"),
                Column[_Rater]("Minutes", lambda each: each[1].active_s / 60, 0, "Active time", widest="0000"),
            ],
        )
        self.recordings = ListTable("", ())
        self._names: list[RaterName] | None = None
        self._holder, legend = QWidget(), label(_LEGEND, "muted")
        legend.setFont(small_font())
        self._layout = column(self.headline, self.rest, self.raters, self._holder, legend, margin=4)
        self._layout.setStretch(3, 1)
        self.setLayout(self._layout)
        workspace.overview.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        status = self._workspace.overview.status
        headline, *rest = status.sentences() if status else ["Reading the raters' work…"]
        status = status or StudyStatus({})
        self.headline.setText(headline.rstrip("."))
        self.rest.setText("\n".join([" ".join(rest), *(f"{e.path.name}: {e.cause}" for e in status.problems[:2])]))
        self.rest.setVisible(bool(self.rest.text()))
        self.raters.set_rows(list(status.raters.items()))
        rows_px = min(len(status.raters), _MOST_RATER_ROWS) * self.raters.verticalHeader().defaultSectionSize()
        self.raters.setFixedHeight(rows_px + self.raters.horizontalHeader().sizeHint().height() + 4)
        if list(status.raters) != self._names:
            self._make_table(list(status.raters))
        self.recordings.set_rows(list(status.recordings.values()))
        paths = [each.path for each in self.recordings.rows]
        self.recordings.show_row(paths.index(self._workspace.current) if self._workspace.current in paths else None)

    def _make_table(self, names: list[RaterName]) -> None:
        self._names = names
        columns = [
            Column[RecordingStatus]("Recording", lambda each: one_line(each.name.rpartition(".")[0] or each.name)),
            Column[RecordingStatus]("Answer", answer_text, widest="to settle"),
            *(
                Column[RecordingStatus](name[:_SHORT_NAME], partial(_signs, name), tip=name, widest="✓")
                for name in names
            ),
        ]
        self.recordings = ListTable("Raters against recordings", columns, font=small_font())
        self.recordings.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        if len(names) > 3:  # The names would get no room, so the table scrolls sideways.
            self.recordings.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Interactive)
            self.recordings.setColumnWidth(0, _NARROW_PX)
        self.recordings.picked.connect(lambda each: self._workspace.open_recording(each.path))
        self._holder = replaced(self._layout, self._holder, column(self.recordings))


def _finished(rater: _Rater) -> str:
    counts = rater[1]
    return f"{counts.assigned - counts.left:,} of {counts.assigned:,}" if counts.assigned else f"{counts.finished:,}"


def _signs(rater: RaterName, recording: RecordingStatus) -> str:
    """Return the state of a rater's reading, and after it that of their second."""
    return "".join(_SIGNS.get(recording.states.get(name, ""), "") for name in (rater, second_reading_of(rater)))

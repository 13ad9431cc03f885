"""The Beats view's stack of lanes, with its scroll bar, its playhead and its menu."""

from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QPoint, QRectF, Qt
from PySide6.QtGui import QKeyEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QMenu, QScrollBar

from phonomark._gui.beats.edits import BeatEdits
from phonomark._gui.beats.lanes import SCROLL_BAR_PX, BeatRulerLane, TypicalEcgLane, TypicalSpectrogramLane
from phonomark._gui.beats.row_glyphs import HEADER_PX
from phonomark._gui.beats.rows_lane import GUTTER_PX, RowsLane
from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.beats.typical_lane import TypicalLane
from phonomark._gui.context.actions import Actions
from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import Frame, Lane, pen
from phonomark._gui.lanes.view import LaneView
from phonomark._gui.toolkit.theme import tint
from phonomark._model.beats.editing import BeatEditor
from phonomark._model.beats.rows import Rows
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import is_span
from phonomark_algorithms._core import LABELS, SPAN_LABELS, Timed, extent_s
from phonomark_algorithms._intervals import NONE

_ADDED_SOUNDS = [label for label in LABELS if label not in ("S1", "S2", *SPAN_LABELS)]
_ROWS_PER_NOTCH = 4
_MOST_SHADED = 60
_STEP_KEYS: dict[int, int] = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}


class BeatsView(LaneView):
    """Shows the typical beat above the rows. All its lanes share the typical beat's time axis."""

    def __init__(self, document: Document, stacker: Stacker, edits: BeatEdits) -> None:
        self.rows_lane: RowsLane | None = None
        super().__init__(document, stacker.axis)
        self.stacker, self.edits = stacker, edits
        self._playhead_row: int | None = None
        self._wheel_rows = 0.0
        """The part of a row by which a trackpad has scrolled."""
        self.setAccessibleName("The typical beat, and one row for each beat")
        self.scroll_bar = QScrollBar(self)
        self.scroll_bar.setAccessibleName("Scroll the rows")
        self.scroll_bar.setCursor(Qt.CursorShape.ArrowCursor)
        self.scroll_bar.valueChanged.connect(self._scroll_rows)
        self.scroll_bar.hide()
        stacker.changed.connect(self._follow_rows)
        edits.pointed.connect(self.viewport().update)
        document.session.cursor_moved.connect(self._follow_playhead)

    def arrange(self) -> None:
        """Make the lanes anew, as the preferences ask."""
        document, stacker, shown = self.document, self.stacker, self.document.services.preferences.shown
        lanes: list[Lane] = [BeatRulerLane(document, stacker), TypicalLane(document, stacker, self.edits)]
        if "spectrogram" in shown:
            lanes.append(TypicalSpectrogramLane(document, stacker))
        if document.ecg and "ecg" in shown:
            lanes.append(TypicalEcgLane(document, stacker))
        rows_lane = RowsLane(document, stacker, self.edits)
        rows_lane.first_row = self.scroll_bar.value()
        self.show_lanes([*lanes, rows_lane], GUTTER_PX)
        self.rows_lane = rows_lane
        self._follow_rows()
        self._reveal(self._playhead_row)

    def clear_lanes(self) -> None:
        self.rows_lane = None
        super().clear_lanes()

    def context_menu(self, actions: Actions, position: QPoint) -> QMenu:
        """Return what a right click offers: for a row, a typical mark, or an empty place on the typical beat."""
        menu, lane, stacker = QMenu(self), self.rows_lane, self.stacker
        row = lane.row_under(position.y() - lane.y()) if lane else None
        if row is not None:
            menu.addAction("Play this row", partial(stacker.play_row, row))
            menu.addAction("Open it in Annotate", partial(stacker.open_in_annotate, row))
            menu.addSeparator()
            menu.addAction("Choose all beats", stacker.choose_all)
        elif self.edits.selected:
            menu.addActions([actions["delete"], actions["repeat"]])
        elif lane and stacker.typical and position.x() >= GUTTER_PX:
            time_s = lane.frame().time_s(position.x())
            for label in _ADDED_SOUNDS:
                plan = partial(BeatEditor.add, pattern=Mark(label, time_s))
                menu.addAction(f"Mark {LABELS[label].phrase} here in every beat", partial(self.edits.run, plan, None))
        menu.addSeparator()
        menu.addActions([actions[name] for name in ("swap", "play_typical", "undo")])
        return menu

    def drawForeground(self, painter: QPainter, _rect: object) -> None:
        if not (lane := self.rows_lane) or not (rows := self.stacker.rows):
            return
        frame = lane.frame()
        painter.save()
        if (row := self._playhead_row) is not None and row in lane.shown:
            painter.setPen(pen(frame.theme.accent))
            painter.drawRect(lane.row_rect(row).translated(0, lane.y()).adjusted(0, -1, -1, -1))
        painter.setClipRect(QRectF(frame.rect.left(), 0, frame.rect.width(), self.height()))
        self._draw_selection(painter, frame, lane, rows)
        if self.document.playback.playing and row is not None:
            self._draw_playhead(painter, frame, lane, rows, row)
        if preview := self.edits.preview:
            # Carried down through the rows, where it can be held against every beat.
            painter.setPen(pen(frame.theme.labels[preview.label]))
            for time_s in {*extent_s(preview), *(() if is_span(preview) else (preview.peak_s,))}:
                painter.drawLine(QLineF(frame.x(time_s), self.lanes[2].y(), frame.x(time_s), self.height()))
        painter.restore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_scroll_bar()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Over rows that do not all fit, the wheel scrolls them. Elsewhere it zooms in time."""
        lane, turn = self.rows_lane, event.angleDelta()
        over_rows = lane and self.scroll_bar.isVisible() and event.position().y() > lane.y()
        if lane and over_rows and not event.modifiers() and abs(turn.y()) >= abs(turn.x()):
            self._wheel_rows -= (
                turn.y() / 120 * _ROWS_PER_NOTCH
                if event.pixelDelta().isNull()
                else event.pixelDelta().y() / lane.row_px
            )
            self.scroll_bar.setValue(self.scroll_bar.value() + int(self._wheel_rows))
            self._wheel_rows -= int(self._wheel_rows)
            event.accept()
        else:
            super().wheelEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Up and Down play the row above or below."""
        step, row = _STEP_KEYS.get(event.key()), -1 if self._playhead_row is None else self._playhead_row
        if step and 0 <= row + step < len(self.stacker.rows or ()):
            self.stacker.play_row(row + step)
        else:
            super().keyPressEvent(event)

    def _draw_selection(self, painter: QPainter, frame: Frame, lane: RowsLane, rows: Rows) -> None:
        """Shade what is selected in the recording, such as a doubtful place, in each row that shows it."""
        session = self.document.session
        items: list[Timed] = [*session.selected_marks, *session.selected_proposals]
        stretches = [extent_s(item) for item in items[:_MOST_SHADED]] or [
            each for each in (session.time_range,) if each
        ]
        for start_s, end_s in stretches:
            for row in lane.shown:
                first_s, last_s = max(start_s, rows.starts_s[row]), min(end_s, rows.ends_s[row])
                if first_s <= last_s:
                    top, origin_s = lane.y() + lane.row_rect(row).top(), rows.origins_s[row]
                    band = frame.band(first_s - origin_s, last_s - origin_s, top, lane.row_px, least_px=9)
                    painter.fillRect(band, tint(frame.theme.accent, 0.3))

    def _draw_playhead(self, painter: QPainter, frame: Frame, lane: RowsLane, rows: Rows, row: int) -> None:
        """Draw the playhead in its row, and at the same point of the typical beat."""
        cursor_s = self.document.session.cursor_s
        painter.setPen(pen(frame.theme.error, 2))
        if row in lane.shown:
            box, x = lane.row_rect(row).translated(0, lane.y()), frame.x(cursor_s - float(rows.origins_s[row]))
            painter.drawLine(QLineF(x, box.top() - 2, x, box.bottom() + 1))
        if rows.beats[row] != NONE:
            x = frame.x(float(rows.stack.warp.to_typical(rows.beats[[row]], np.array([cursor_s]))[0]))
            painter.setPen(pen(frame.theme.error))
            painter.drawLine(QLineF(x, self.lanes[1].y(), x, lane.y()))

    def _follow_rows(self) -> None:
        self._playhead_row = self.stacker.current_row()
        self._place_scroll_bar()

    def _follow_playhead(self) -> None:
        """Keep the playhead's row in view, unless the user has scrolled away from it while the sound plays."""
        if lane := self.rows_lane:
            was_in_view = self._playhead_row in lane.shown
            self._playhead_row = self.stacker.current_row()
            if was_in_view or not self.document.playback.playing:
                self._reveal(self._playhead_row)

    def _reveal(self, row: int | None) -> None:
        if (lane := self.rows_lane) and row is not None and row not in lane.shown:
            self.scroll_bar.setValue(row - lane.page_rows // 4)

    def _place_scroll_bar(self) -> None:
        if lane := self.rows_lane:
            top, hidden_rows = round(lane.y()) + HEADER_PX, len(self.stacker.rows or ()) - lane.page_rows
            self.scroll_bar.setGeometry(self.width() - SCROLL_BAR_PX, top, SCROLL_BAR_PX, self.height() - top)
            self.scroll_bar.setRange(0, max(hidden_rows, 0))
            self.scroll_bar.setPageStep(lane.page_rows)
            self.scroll_bar.setVisible(hidden_rows > 0)

    def _scroll_rows(self, first_row: int) -> None:
        if self.rows_lane:
            self.rows_lane.scroll_to(first_row)

"""The open recording's beats, kept up to date in the background, and the user's choice among them."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from phonomark._gui.document.document import Document
from phonomark._gui.document.viewport import Viewport
from phonomark._gui.toolkit.jobs import CoalescingJob
from phonomark._model.beats.rows import Rows, lay_out_rows
from phonomark._model.beats.stack import BeatStack, StackCache
from phonomark._model.beats.typical_beat import TypicalBeat, typical_beat
from phonomark._model.marking.marks import Mark
from phonomark_algorithms import Control, Event, _core
from phonomark_algorithms._beats import Band, Indices
from phonomark_algorithms._intervals import NONE, Spans, contains, union, without

ALL_TIME = np.array([[-np.inf, np.inf]])
_CHOICE_PAUSE_MS = 80
_BANDS: dict[str, Band] = {"bell": "low", "diaphragm": "high"}


class Stacker(QObject):
    """Holds what the Beats view shows. `stack`, `typical` and `rows` always belong together; None until computed."""

    changed = Signal()
    choice_changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._preferences = document, document.services.preferences
        self.axis = Viewport(self, 1.0, 1.0)
        """The typical time in view."""
        self.stack: BeatStack | None = None
        self.typical: TypicalBeat | None = None
        self.rows: Rows | None = None
        self.band: Band = "all"
        self.r_times_s: _core.Signal = np.zeros(0)
        self.chosen_time: Spans = ALL_TIME
        """The choice is kept as time, so that it outlasts edits which renumber the beats."""
        self.is_chosen = np.zeros(0, bool)
        self._job = CoalescingJob(document.services.live, owner=self)
        self.is_active = False
        self._choice_settled = QTimer(self, interval=_CHOICE_PAUSE_MS, singleShot=True)
        self._choice_settled.timeout.connect(self.refresh)
        document.proposer.changed.connect(self.refresh)
        document.session.marks_changed.connect(self.refresh)
        document.form_changed.connect(self.refresh)
        document.r_peaks.changed.connect(self.arrange_rows)

    @property
    def is_current(self) -> bool:
        """What is on show reflects every edit."""
        return self.stack is not None and not self._job.busy and not self._choice_settled.isActive()

    def set_active(self, active: bool) -> None:
        """Start or stop computing, as the Beats view is shown or hidden."""
        self.is_active = active
        if active:
            self.refresh()
        else:
            self._job.cancel()

    def refresh(self) -> None:
        """Cut the beats and average the chosen ones again."""
        if self.is_active:
            document, band = self._document, _BANDS.get(self._preferences.form, "all")
            items = (document.session.marks, document.proposer.pending.items)
            self._job.request(
                partial(_compute, document.beats, *items, self.chosen_time, band), partial(self._show, band)
            )

    def arrange_rows(self) -> None:
        """Align and sort the rows as the preferences say."""
        if stack := self.stack:
            preferences, unlikeness = self._preferences, self.typical.unlikeness if self.typical else np.zeros(0)
            self.r_times_s = stack.r_times_s(self._document.r_peaks.peaks_s)
            self.rows = lay_out_rows(
                stack, preferences.beat_alignment, preferences.beat_order, unlikeness, self.r_times_s
            )
            self.axis.set_axis(*self.rows.axis_s)
            self.changed.emit()

    def choose_all(self) -> None:
        self.set_chosen_time(ALL_TIME)

    def choose(self, beats: Indices, chosen: bool, among: Spans | None = None) -> None:
        """Add beats to a choice or take them out of it; by default the present one."""
        if self.stack:
            among, spans = self.chosen_time if among is None else among, union(self.stack.spans[beats[beats != NONE]])
            self.set_chosen_time(union(np.r_[among, spans]) if chosen else without(among, spans))

    def set_chosen_time(self, spans: Spans) -> None:
        """Show the choice at once. The typical beat follows when the choice has stood still for a moment."""
        if not np.array_equal(spans, self.chosen_time):
            self.chosen_time = spans
            self._index_choice()
            self.choice_changed.emit()
            self._choice_settled.start()

    def current_row(self) -> int | None:
        """Return the row that the playhead is in, once that has left the very start of the recording."""
        cursor_s = self._document.session.cursor_s
        return self.rows.row_at(cursor_s) if self.rows and cursor_s > 0 else None

    def play_row(self, row: int, *, loop: bool = False) -> None:
        """Play a row's own time, and leave the playhead in the row."""
        if rows := self.rows:
            self._document.session.move_cursor(rows.home_s(row))
            self._document.playback.play(rows.own_span(row), rows.home_s(row), loop=loop)

    def toggle_typical_loop(self) -> None:
        """Play the most typical beat again and again, or stop that."""
        playback, say = self._document.playback, self._document.services.say
        if playback.loops_always:
            playback.toggle()
        elif self.typical and self.rows:
            self.play_row(self.rows.beats.tolist().index(self.typical.likest_beat), loop=True)
            if playback.playing:
                say(f"Looping beat {self.typical.likest_beat + 1}, the one most like the typical beat.")
        else:
            say("There is no typical beat yet.")

    def open_in_annotate(self, row: int) -> None:
        """Switch to the Annotate view, with a row's time in the middle."""
        document = self._document
        if rows := self.rows:
            if document.playback.playing:
                document.playback.toggle()
            document.go_to(sum(rows.own_span(row)) / 2)
            document.session.move_cursor(rows.home_s(row))
            document.services.view_wanted.emit("annotate")

    def _index_choice(self) -> None:
        if self.stack:
            self.is_chosen = contains(self.chosen_time, self.stack.warp.s1_s)

    def _show(self, band: Band, computed: tuple[BeatStack, TypicalBeat | None]) -> None:
        (self.stack, self.typical), self.band = computed, band
        self._index_choice()
        self.arrange_rows()


def _compute(
    cache: StackCache, marks: Sequence[Mark], proposals: Sequence[Event], chosen: Spans, band: Band, control: Control
) -> tuple[BeatStack, TypicalBeat | None]:
    stack = cache.stack(marks, proposals, control)
    return stack, typical_beat(stack, stack.beats_in(chosen), band)

"""Commands that move the view, the playhead and the selection."""

from collections.abc import Callable
from functools import partial

from phonomark._gui.context.actions import Handlers
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import visit
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import label_order
from phonomark_algorithms import Event

_CURSOR_STEPS_PER_VIEW = 100


class NavigationCommands:
    """The handlers of the Go menu, of zooming, and of going to the next doubtful place."""

    def __init__(self, document: Document, pointer_time_s: Callable[[], float | None]) -> None:
        self._document, self._session, self._viewport = document, document.session, document.viewport
        self._pointer_time_s = pointer_time_s

    def handlers(self) -> Handlers:
        viewport = self._viewport
        return {
            "previous_mark": partial(self._step_mark, -1),
            "next_mark": partial(self._step_mark, 1),
            "cursor_left": partial(self._step_cursor, -1),
            "cursor_right": partial(self._step_cursor, 1),
            "go_start": partial(self._move_cursor, 0.0),
            "go_end": partial(self._move_cursor, viewport.duration_s),
            "select_left": partial(self._extend, -1),
            "select_right": partial(self._extend, 1),
            "select_all": lambda: self._document.select_between(0.0, viewport.duration_s),
            "next_doubt": partial(self._document.proposer.when_settled, "Next doubt", self._next_doubt),
            "select_none": self._escape,
            "zoom_in": partial(self._zoom, 0.7),
            "zoom_out": partial(self._zoom, 1 / 0.7),
            "zoom_all": lambda: viewport.show(0.0, viewport.duration_s),
            "taller": partial(viewport.magnify, 1.25),
            "shorter": partial(viewport.magnify, 0.8),
        }

    def _next_doubt(self) -> None:
        """Go through the places in order, and then round again."""
        document = self._document
        document.checker.refresh_now()
        places = document.places_to_check
        ahead = [place for place in places if (place.start_s + place.end_s) / 2 > document.visited_s]
        if places:
            visit(document, (ahead or places)[0])
        else:
            document.services.say("No doubtful place is left.")

    def _escape(self) -> None:
        self._session.select()
        if names := self._document.proposer.waiting.drop_all():
            self._document.services.say(f"Taken back: {', '.join(names)}")

    def _step_mark(self, direction: int) -> None:
        """Step through marks and proposals alike."""
        document, session = self._document, self._session
        selected: list[Mark | Event] = [*session.selected_marks, *session.selected_proposals]

        def place(item: Mark | Event) -> tuple[float, int]:
            return direction * item.peak_s, direction * order.index(item.label)

        order = sorted({item.label for item in (*selected, *document.best_items())}, key=label_order)
        here = max(map(place, selected), default=(direction * session.cursor_s - 1e-9, 0))
        items: list[Mark | Event] = [*session.marks, *document.proposer.pending.items]
        if item := min((item for item in items if place(item) > here), key=place, default=None):
            session.select(*(([item], []) if isinstance(item, Mark) else ([], [item])))
            self._move_cursor(item.peak_s)

    def _step_cursor(self, direction: int) -> None:
        self._session.select()
        self._move_cursor(self._session.cursor_s + direction * self._viewport.length_s / _CURSOR_STEPS_PER_VIEW)

    def _move_cursor(self, time_s: float) -> None:
        self._document.playback.seek(time_s)
        self._viewport.reveal(self._session.cursor_s)

    def _extend(self, direction: int) -> None:
        session = self._session
        anchor_s = max(session.time_range or (session.cursor_s,), key=lambda end_s: abs(end_s - session.cursor_s))
        self._move_cursor(session.cursor_s + direction * self._viewport.length_s / _CURSOR_STEPS_PER_VIEW)
        self._document.select_between(anchor_s, session.cursor_s)

    def _zoom(self, factor: float) -> None:
        viewport, around_s = self._viewport, self._pointer_time_s()
        if around_s is None:
            in_view = viewport.start_s <= self._session.cursor_s <= viewport.end_s
            around_s = self._session.cursor_s if in_view else viewport.start_s + viewport.length_s / 2
        viewport.zoom(factor, around_s)

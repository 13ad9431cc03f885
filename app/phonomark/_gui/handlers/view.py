"""Commands that change what is seen and heard, and never the marks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QDialog

from phonomark._gui.context.actions import Actions, Handlers
from phonomark._gui.context.preferences import UNAIDED_VIEWS, View
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.document import Document
from phonomark._gui.document.edits import visit
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.lanes.view import LaneView
from phonomark._gui.toolkit.theme import theme_named
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import label_order
from phonomark_algorithms import Event
from phonomark_algorithms._display import FORM_TITLES, SoundForm

_SWITCHES = ("work_list", "spectrogram", "ecg", "references")
_SLOW_SPEEDS = {"slow": 0.5, "quarter_speed": 0.25}
_GAIN_STEP_DB = 3.0
_GAIN_LIMIT_DB = 24.0
_CURSOR_STEPS_PER_VIEW = 100


class ViewCommands(QObject):
    """Handles the View and Listen menus, whose choices are kept in the preferences."""

    changed = Signal()
    theme_changed = Signal()

    def __init__(self, services: AppServices, workspace: Workspace) -> None:
        super().__init__(services)
        self._services, self._preferences, self._workspace = services, services.preferences, workspace

    def handlers(self) -> Handlers:
        """Return the handler of each command that can be used now."""
        blind, document = self._services.blind.proposals, self._workspace.document
        handlers: dict[str, Callable[[], object]] = {
            **{f"theme_{name}": partial(self._set_theme, name) for name in ("system", "light", "dark")},
            **self._blind_handlers(),
            "next_form": self._next_form,
            "laptop": lambda: self._set_listening(laptop=not self._preferences.listening.laptop),
            **{
                f"show_{name}": partial(self._toggle_shown, name)
                for name in _SWITCHES
                if not (blind and name == "references")
            },
            **{name: partial(self._toggle_speed, speed) for name, speed in _SLOW_SPEEDS.items()},
            "louder": partial(self._change_gain, _GAIN_STEP_DB),
            "quieter": partial(self._change_gain, -_GAIN_STEP_DB),
            "loop": self._toggle_loop,
        }
        if document:
            handlers |= {
                f"view_{view}": partial(self.show_view, view) for view in (UNAIDED_VIEWS if blind else get_args(View))
            }
            handlers["play"] = document.playback.toggle
        return handlers

    def tick(self, actions: Actions) -> None:
        """Set the check mark of every switch in the menus to its present state."""
        services, preferences = self._services, self._preferences
        actions.choose("view_", services.view)
        actions.choose("theme_", preferences.theme)
        states = {f"show_{name}": name in preferences.shown for name in _SWITCHES} | {
            **{name: preferences.listening.speed == speed for name, speed in _SLOW_SPEEDS.items()},
            "loop": services.looping,
            "laptop": preferences.listening.laptop,
            "fit_proposals": self._services.fits_proposals,
            "blind": bool(services.blind),
            "hide_names": services.blind.names,
            "hide_proposals": services.blind.proposals,
            "adjudicate": services.adjudicating,
            "marks_folder": bool(services.marks_folder),
        }
        for name, on in states.items():
            actions[name].setChecked(on)

    def show_view(self, view: View) -> None:
        self._preferences.view = view
        self.changed.emit()
        self._services.lanes_changed.emit()

    def show_form(self, form: SoundForm) -> None:
        self._preferences.form = form
        if self._workspace.document:
            self._workspace.document.follow_form()
        self.changed.emit()

    def _next_form(self) -> None:
        forms = list(FORM_TITLES)
        self.show_form(forms[(forms.index(self._preferences.form) + 1) % len(forms)])

    def _blind_handlers(self) -> Handlers:
        """Return the switches that the study's plan leaves free. "Blind" sets or clears all of those."""
        enforced, preferences = self._services.enforced, self._preferences
        free = [
            name
            for name, is_set in (("hide_names", enforced.names), ("hide_proposals", enforced.proposals))
            if not is_set
        ]

        def toggle(*names: str) -> None:
            on = not any(getattr(preferences, name) for name in names)
            for name in names:
                setattr(preferences, name, on)
            self._services.adjudicating &= not self._services.blind.proposals
            for dialog in filter(lambda each: isinstance(each, QDialog), QApplication.topLevelWidgets()):
                dialog.close()  # It may show what is now to be hidden.

        switches = {name: [name] for name in free} | ({"blind": free} if free else {})
        return {name: partial(self._workspace.reload_with, partial(toggle, *names)) for name, names in switches.items()}

    def _toggle_shown(self, name: str) -> None:
        self._preferences.shown ^= {name}
        self.changed.emit()
        self._services.lanes_changed.emit()

    def _set_theme(self, name: str) -> None:
        self._preferences.theme, self._services.theme = name, theme_named(name)
        self.theme_changed.emit()

    def _toggle_speed(self, speed: float) -> None:
        speed = 1.0 if self._preferences.listening.speed == speed else speed
        # A narrow toolbar has no button that could show it.
        self._services.say(f"Speed {speed:g}×")
        self._set_listening(speed=speed)

    def _toggle_loop(self) -> None:
        self._services.looping = not self._services.looping
        self._set_listening()

    def _change_gain(self, step_db: float) -> None:
        gain_db = min(max(self._preferences.listening.gain_db + step_db, -_GAIN_LIMIT_DB), _GAIN_LIMIT_DB)
        self._services.say(f"Loudness {gain_db:+.0f} dB")
        self._set_listening(gain_db=gain_db)

    def _set_listening(self, **changes: Any) -> None:
        self._preferences.listening = replace(self._preferences.listening, **changes)
        if self._workspace.document:
            self._workspace.document.playback.resume()
        self.changed.emit()


class NavigationCommands:
    """The handlers that move the view, the playhead and the selection, and go to the next doubtful place."""

    def __init__(self, document: Document, view: LaneView) -> None:
        self._document, self._session, self._viewport = document, document.session, document.viewport
        self._view = view

    def handlers(self) -> Handlers:
        viewport, axis = self._viewport, self._view.axis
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
            "zoom_all": lambda: axis.show(axis.start_s, axis.duration_s),
            "taller": partial(axis.magnify, 1.25),
            "shorter": partial(axis.magnify, 0.8),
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
        viewport, around_s = self._view.axis, self._view.pointer_time_s()
        if around_s is None:
            in_view = viewport is self._viewport and viewport.start_s <= self._session.cursor_s <= viewport.end_s
            around_s = self._session.cursor_s if in_view else viewport.start_s + viewport.length_s / 2
        viewport.zoom(factor, around_s)

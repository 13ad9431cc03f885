"""Commands that set preferences: the view, the lanes, the colours and the way of listening."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from PySide6.QtCore import QObject, Signal

from phonomark._gui.context.actions import Actions, Handlers
from phonomark._gui.context.preferences import BLIND_VIEWS, View
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.workspace import Workspace
from phonomark._gui.toolkit.theme import theme_named
from phonomark._services.sound.listening import Filter

_SWITCHES = ("work_list", "spectrogram", "ecg", "references")
_SLOW_SPEEDS = {"slow": 0.5, "quarter_speed": 0.25}
_GAIN_STEP_DB = 3.0
_GAIN_LIMIT_DB = 24.0


class ViewCommands(QObject):
    """Handles the View and Listen menus, whose choices are kept in the preferences."""

    changed = Signal()
    theme_changed = Signal()

    def __init__(self, services: AppServices, workspace: Workspace) -> None:
        super().__init__(services)
        self._services, self._preferences, self._workspace = services, services.preferences, workspace

    def handlers(self) -> Handlers:
        """Return the handler of each command that can be used now."""
        blind, document = self._services.blind, self._workspace.document
        handlers: dict[str, Callable[[], object]] = {
            **{f"theme_{name}": partial(self._set_theme, name) for name in ("system", "light", "dark")},
            **{f"filter_{name}": partial(self._set_listening, filter=name) for name in get_args(Filter)},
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
                f"view_{view}": partial(self.show_view, view) for view in (BLIND_VIEWS if blind else get_args(View))
            }
            handlers["play"] = document.playback.toggle
        return handlers

    def tick(self, actions: Actions) -> None:
        """Set the check mark of every switch in the menus to its present state."""
        services, preferences = self._services, self._preferences
        actions.choose("view_", services.view)
        actions.choose("theme_", preferences.theme)
        actions.choose("filter_", preferences.listening.filter)
        states = {f"show_{name}": name in preferences.shown for name in _SWITCHES} | {
            **{name: preferences.listening.speed == speed for name, speed in _SLOW_SPEEDS.items()},
            "loop": services.looping,
            "blind": services.blind,
            "adjudicate": services.adjudicating,
            "marks_folder": bool(services.marks_folder),
        }
        for name, on in states.items():
            actions[name].setChecked(on)

    def show_view(self, view: View) -> None:
        self._preferences.view = view
        self.changed.emit()
        self._services.lanes_changed.emit()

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

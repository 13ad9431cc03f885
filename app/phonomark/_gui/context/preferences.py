"""What the window remembers between launches."""

import contextlib
import getpass
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import msgspec

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.home import settings_folder
from phonomark._formats.marks_file import check_rater_name
from phonomark._model.errors import PhonomarkError
from phonomark._services.sound.listening import ListeningOptions
from phonomark_algorithms._core import SettingValue
from phonomark_algorithms._display import SoundForm
from phonomark_algorithms._methods import METHODS, Preset

View = Literal["annotate", "beats", "separate", "compare", "raters"]
UNAIDED_VIEWS: tuple[View, ...] = ("annotate", "beats")
"""The views that are left while proposals are hidden."""
_RECENT_COUNT = 8


def _login_name() -> str:
    try:
        return check_rater_name(getpass.getuser())
    except (PhonomarkError, OSError, KeyError):
        return "rater"


class MethodSetup(msgspec.Struct, frozen=True):
    """A preset, and the user's changes to it."""

    preset: Preset = "robust"
    changes: dict[str, SettingValue] = {}


class Preferences(msgspec.Struct):
    """The user's settings, as `window.json` holds them."""

    rater: str = msgspec.field(default_factory=_login_name)
    hide_names: bool = False
    hide_proposals: bool = False
    marks_folder: str = ""
    theme: str = "system"
    view: View = "annotate"
    proposer: str = "neural"
    method_lanes: set[str] = msgspec.field(
        default_factory=lambda: {method.name for method in METHODS.values() if method.shown_by_default}
    )
    method_overlays: set[str] = set()
    overlays_chosen: bool = False
    """Until the user ticks or unticks an overlay, Compare draws the usual two."""
    method_working: set[str] = set()
    setups: dict[str, MethodSetup] = {}
    shown: set[str] = msgspec.field(default_factory=lambda: {"work_list", "spectrogram", "ecg"})
    listening: ListeningOptions = msgspec.field(default_factory=ListeningOptions)
    form: SoundForm = "clear"
    contrast: float = 1.0
    fit_proposals: bool = False
    visible_s: float = 6.0
    beat_alignment: Literal["S1", "S2", "R"] = "S1"
    beat_order: Literal["time", "length", "unlikeness"] = "time"
    recent: list[str] = []
    resume_at: dict[str, str] = {}
    """The recording that was open last, by rater and study."""
    hint_seen: bool = False
    geometry: bytes = b""
    work_list_width: int = 232
    panel_width: int = 300

    def setup(self, method: str) -> MethodSetup:
        return self.setups.get(method, MethodSetup())

    def add_recent(self, path: str) -> None:
        self.recent = [path, *(other for other in self.recent if other != path)][:_RECENT_COUNT]

    def save(self) -> None:
        save_setting(settings_folder() / "window.json", self)


def save_setting(file: Path, setting: msgspec.Struct) -> None:
    """Write a setting as JSON. A failure is no reason to interrupt anyone's work."""
    with contextlib.suppress(PhonomarkError, OSError, UnicodeError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, msgspec.json.format(msgspec.json.encode(setting)))


def load_preferences() -> Preferences:
    """Read the preferences, keeping every value that is still good."""
    preferences = Preferences()
    try:
        stored = msgspec.json.decode((settings_folder() / "window.json").read_bytes(), type=dict)
    except (OSError, msgspec.DecodeError, UnicodeError):
        return preferences
    for field in msgspec.structs.fields(Preferences):
        with contextlib.suppress(KeyError, msgspec.ValidationError):
            setattr(preferences, field.name, msgspec.convert(stored[field.name], field.type))
    _take_over_older(stored, preferences)
    if preferences.proposer not in METHODS:
        preferences.proposer = ""
    return preferences


def _take_over_older(stored: dict[str, Any], preferences: Preferences) -> None:
    """Keep what 1.1.0 stored as one switch for blind mode, and as a filter for listening."""
    if stored.get("blind") is True:
        preferences.hide_names = preferences.hide_proposals = True
    match stored.get("listening"):
        case {"filter": "bell" | "diaphragm" as form}:
            preferences.form = form
        case {"filter": "laptop"}:
            preferences.listening = replace(preferences.listening, laptop=True)

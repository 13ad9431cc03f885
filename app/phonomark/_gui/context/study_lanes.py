"""The lanes of the Compare view: which there are, which are switched on, and remembering that for each study."""

import hashlib
import itertools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import msgspec

from phonomark._formats.disk.home import settings_folder
from phonomark._gui.context.preferences import MethodSetup, Preferences, save_setting
from phonomark._services import lihsd
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.segmenters import BuiltIn, ExpertLihsd, Segmenter, built_in_method, origin_name
from phonomark._services.analysis.user_method import UserMethod
from phonomark._services.system.faults import one_line
from phonomark_algorithms._methods import METHODS

Switch = Literal["lane", "overlay", "working"]
USUAL_OVERLAYS = frozenset({"hha", "eemdk"})


class _StoredLanes(msgspec.Struct):
    """What is remembered for one study."""

    switches: dict[Switch, set[str]]
    setups: dict[str, MethodSetup]
    added: dict[str, Segmenter]
    proposer: str = ""


class StudyLanes:
    """One lane for each built-in method, keyed by its name, and those that the user has added to the open study.

    The preferences hold the switches and settings in use. A study's are remembered in the user's own settings and
    never in its folder, so a study from someone else cannot name any code to run.
    """

    def __init__(self, preferences: Preferences) -> None:
        self._preferences = preferences
        self._added: dict[str, Segmenter] = {}
        self._names: Mapping[Path, str] = {}
        self._file: Path | None = None
        self._is_remembered = False
        self._own_proposer = ""
        self.picked = ""
        """The lane that the panel's tabs show, which stays the same from one recording to the next."""

    def open_study(self, folder: Path | None, names: Mapping[Path, str]) -> None:
        """Switch to a study's lanes. One that has none keeps the built-in lanes as they were last set."""
        self.save()
        digest = hashlib.sha256(os.fsencode(os.path.realpath(folder or ""))).hexdigest()[:32]
        self._file, self._names = settings_folder() / "lanes" / f"{digest}.json", names
        stored = _read(self._file)
        self._is_remembered = stored is not None
        added = stored.added if stored else {}
        self._added = {key: self._for_study(each) for key, each in added.items() if _is_known(each)}
        self._own_proposer = stored.proposer if stored else ""
        if stored:
            self._preferences.setups = stored.setups
        for switch, keys in self._switches().items():
            wanted = stored.switches.get(switch, set()) if stored else set(keys)
            keys.clear()
            keys.update(wanted.intersection(self.keys))

    @property
    def keys(self) -> list[str]:
        """Every lane from top to bottom: each built-in method followed by its variants, and then the others."""
        order = [*METHODS, None]
        methods = {name: name for name in METHODS} | {key: built_in_method(each) for key, each in self._added.items()}
        return sorted(methods, key=lambda key: order.index(methods[key]))

    @property
    def proposer(self) -> str:
        """The lane whose events are proposed, or "" for none. An added lane proposes in its own study only."""
        return self._own_proposer if self._own_proposer in self._added else self._preferences.proposer

    def propose_from(self, key: str) -> None:
        self._own_proposer = key if key in self._added else ""
        if not self._own_proposer:
            self._preferences.proposer = key
        self.save()

    def titles(self) -> dict[str, str]:
        """Return each lane's title, numbered where two would be alike."""
        titles: dict[str, str] = {}
        for key in self.keys:
            # LiHSD's own lane takes its settings from each recording's saved choices.
            segmenter = BuiltIn(key) if key == lihsd.METHOD else self.segmenter(key)
            title = one_line(segmenter.title if built_in_method(segmenter) else origin_name(segmenter))
            numbered = itertools.chain([title], (f"{title} ({number})" for number in itertools.count(2)))
            titles[key] = next(each for each in numbered if each not in titles.values())
        return titles

    def segmenter(self, key: str) -> Segmenter:
        if key in METHODS:
            setup = self._preferences.setup(key)
            return BuiltIn(key, setup.preset, setup.changes)
        added = self._added[key]
        if isinstance(added, ExpertLihsd):
            setup = self._preferences.setup(lihsd.METHOD)
            return ExpertLihsd(
                added.rater, self._preferences.marks_folder, BuiltIn(added.method, setup.preset, setup.changes)
            )
        return added

    def switched_on(self, *switches: Switch) -> list[str]:
        """Return the lanes that have any of these switches on, from top to bottom."""
        current = self._switches()
        if not (self._preferences.overlays_chosen or current["overlay"]):
            current["overlay"] = set(USUAL_OVERLAYS)
        return [key for key in self.keys if any(key in current[switch] for switch in switches)]

    def set_switch(self, switch: Switch, key: str, on: bool) -> None:
        keys = self._switches()[switch]
        if switch == "overlay":
            keys.update(self.switched_on("overlay"))
            self._preferences.overlays_chosen = True
        (keys.add if on else keys.discard)(key)
        self.remember()

    def add(self, segmenter: Segmenter) -> str:
        """Add a lane, switch it on and return its key. A file, folder or rater that has a lane gets no second one."""
        same = (key for key, each in self._added.items() if each.summary == segmenter.summary)
        unused = (key for number in itertools.count(1) if (key := f"added {number}") not in self._added)
        key = (None if isinstance(segmenter, BuiltIn) else next(same, None)) or next(unused)
        self._added.setdefault(key, self._for_study(segmenter))
        self.set_switch("lane", key, True)
        return key

    def change(self, key: str, segmenter: Segmenter) -> None:
        """Give a lane other settings."""
        if key in METHODS and isinstance(segmenter, BuiltIn):
            self._preferences.setups[key] = MethodSetup(segmenter.preset, segmenter.changes)
        else:
            self._added[key] = segmenter
        self.remember()

    def remove(self, key: str) -> None:
        if isinstance(removed := self._added.pop(key), UserMethod):
            removed.unload()
        for keys in self._switches().values():
            keys.discard(key)
        if key == self._own_proposer:
            self._own_proposer = ""
        self.remember()

    def remember(self) -> None:
        """From now on, keep this study's lanes apart from those of other studies."""
        self._is_remembered = True
        self.save()

    def save(self) -> None:
        if self._file and self._is_remembered:
            switches = {switch: set(self.switched_on(switch)) for switch in self._switches()}
            save_setting(self._file, _StoredLanes(switches, self._preferences.setups, self._added, self._own_proposer))

    def _switches(self) -> dict[Switch, set[str]]:
        preferences = self._preferences
        return {
            "lane": preferences.method_lanes,
            "overlay": preferences.method_overlays,
            "working": preferences.method_working,
        }

    def _for_study(self, segmenter: Segmenter) -> Segmenter:
        return segmenter.for_study(self._names) if isinstance(segmenter, ResultsFolder) else segmenter


def _read(file: Path) -> _StoredLanes | None:
    try:
        return msgspec.json.decode(file.read_bytes(), type=_StoredLanes)
    except (OSError, msgspec.DecodeError, UnicodeError):
        return None


def _is_known(segmenter: Segmenter) -> bool:
    """Tell whether this version has the lane's method. A later one may have stored it."""
    return built_in_method(segmenter) in (*METHODS, None)

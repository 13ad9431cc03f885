"""Running the built-in methods through the result cache."""

import dataclasses
import functools
import hashlib
import pickle
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from phonomark._formats.disk.home import cache_folder
from phonomark._model.recording import Recording
from phonomark._services import lihsd
from phonomark._services.analysis.cache import Cache, configured_limit_bytes
from phonomark._services.system.version import algorithms_sha256
from phonomark_algorithms import Control, Decisions, Event, Segmentation, segment
from phonomark_algorithms._core import UNATTENDED, Redecoder, SettingValue, Signal, memoise, values
from phonomark_algorithms._methods import METHODS, Preset

Changes = Mapping[str, SettingValue]
_Value = TypeVar("_Value")

_WAIT_STEP_S = 0.02


class Analyzer:
    """Runs methods through the disk cache. Any thread may call it; those that ask for the same thing share the work.

    With the presets' own settings, a cached result is loaded without importing SciPy or numba.
    """

    def __init__(self, cache: bool = True) -> None:
        self._cache = Cache(cache_folder() / "results", configured_limit_bytes()) if cache else None
        self._lock = threading.Lock()
        self._under_way: dict[str, _Computation] = {}

    def segment(
        self,
        recording: Recording,
        method: str,
        preset: Preset = "robust",
        settings: Changes | None = None,
        control: Control = UNATTENDED,
    ) -> Segmentation:
        """Return what `method` finds, helped by the recording's ECG if it can be. `settings` changes the preset."""

        def compute(control: Control) -> Segmentation:
            if method == lihsd.METHOD:
                return lihsd.segment(self, recording, preset, settings, control)
            samples, rate_hz, ecg = recording.samples, recording.rate_hz, recording.ecg
            return segment(samples, rate_hz, method, preset=preset, settings=settings, ecg=ecg, control=control)

        return self.once(recording, method, preset, _non_default_settings(method, preset, settings), compute, control)

    def cached(
        self, recording: Recording, method: str, preset: Preset = "robust", settings: Changes | None = None
    ) -> Segmentation | None:
        """Return the result that `segment` has cached, or None."""
        kept = self._load(self._key(recording, method, preset, _non_default_settings(method, preset, settings)))
        return kept if isinstance(kept, Segmentation) else None

    def _key(self, recording: Recording, what: str, preset: Preset, changes: Changes) -> str:
        """Hash all that the result depends on. The samples stand for file, channel and reader; the code for presets."""
        audio = _samples_sha256(recording.samples), ecg_sha256(recording, what)
        parts = (algorithms_sha256(), audio, float(recording.rate_hz), what, preset, sorted(changes.items()))
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:40]

    def _load(self, key: str) -> Any:
        return self._cache.get(key) if self._cache else None

    def once(
        self,
        recording: Recording,
        what: str,
        preset: Preset,
        changes: Changes,
        compute: Callable[[Control], _Value],
        control: Control,
    ) -> _Value:
        """Load or compute the value called `what`, or wait for the thread that does. If that gives up, take over."""
        key, mine = self._key(recording, what, preset, changes), _Computation()
        while True:
            with self._lock:
                current = self._under_way.setdefault(key, mine)
            if current is mine:
                break
            while not current.ended.wait(_WAIT_STEP_S):
                control.step(current.fraction)
            if current.value is not None:
                return current.value  # type: ignore[no-any-return]
        try:
            value: _Value | None = self._load(key)
            if value is None:
                value = compute(mine.watching(control))
                if self._cache:
                    self._cache.put(key, _packed(value))
            mine.value = value
            return value
        finally:
            with self._lock:
                del self._under_way[key]
            mine.ended.set()


def ecg_sha256(recording: Recording, method: str) -> str | None:
    """Hash the recording's ECG, or return None if it has none that could change this method's result."""
    if recording.ecg is None or method not in METHODS or not METHODS[method].uses_ecg:
        return None
    return hashlib.sha256(
        f"{_samples_sha256(recording.ecg.samples)} {float(recording.ecg.rate_hz)}".encode()
    ).hexdigest()


@memoise(kept=8)
def _samples_sha256(samples: Signal) -> str:
    return hashlib.sha256(np.ascontiguousarray(samples).data).hexdigest()


@dataclass
class _Computation:
    """A value that one thread is computing, and that others may wait for."""

    ended: threading.Event = field(default_factory=threading.Event)
    fraction: float = 0.0
    value: Any = None

    def watching(self, control: Control) -> Control:
        """Return a control that also tells the waiting threads how far the work is."""

        def on_progress(fraction: float) -> None:
            self.fraction = fraction
            control.step(fraction)

        return dataclasses.replace(control, on_progress=on_progress)


@dataclass
class _PackedRedecoder:
    """A redecoder that stays pickled until it is used, because unpickling it imports SciPy and numba."""

    pickled: bytes

    @functools.cached_property
    def _unpacked(self) -> Redecoder:
        redecoder: Redecoder = pickle.loads(self.pickled)
        return redecoder

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        return self._unpacked.decode(decisions)


def _packed(value: object) -> object:
    """Return the value as it is cached: a segmentation with its redecoder pickled apart."""
    if not isinstance(value, Segmentation) or value._redecoder is None:
        return value
    return dataclasses.replace(value, _redecoder=_PackedRedecoder(pickle.dumps(value._redecoder)))


def _non_default_settings(method: str, preset: Preset, changes: Changes | None) -> Changes:
    """Keep the changes that differ from the preset, so that equal settings have one key however they are written."""
    if not changes:
        return {}
    usual, chosen = values(METHODS[method].settings(preset)), values(METHODS[method].settings(preset, changes))
    return {name: value for name, value in chosen.items() if value != usual[name]}

"""Deciding which of a file's signals is the heart sound, which is the ECG, and what their rates are."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from phonomark._formats.channels.arrays import Block
from phonomark._formats.channels.signal_names import names_derived, names_sound, own_name
from phonomark._formats.disk.text import ContentError, content_errors, listed, shown
from phonomark._formats.signals.answers import SignalAnswer, given_answer, remembered_answer
from phonomark._formats.signals.detection import read_signals
from phonomark._formats.signals.stored import FEWEST_SAMPLES, StoredSignal
from phonomark._model.errors import FileError
from phonomark_algorithms._ecg import INSPECTED_S, ecg_channels

_LOWEST_RATE_HZ = 250
_PREVIEW_SAMPLES = 10_000
_MOST_INSPECTED = 1_000_000
_OPTIONS = {"rate": "--rate HZ", "signal": "--signal NAME"}


@dataclass(frozen=True, eq=False)
class SignalQuestion:
    """What a file leaves open, with what the user needs in order to answer."""

    path: Path
    previews: dict[str, Block]
    """The first samples of each signal that may be the sound. Empty if the signal is clear."""
    asks_rate: bool
    frames: int
    suggested: SignalAnswer
    is_answered: bool = False


class UnclearSignalError(FileError):
    """The rate or the signal is unclear: ask the user, and read again with the answer."""

    question: SignalQuestion | None = None
    doubt: str = ""
    """The cause, without the advice on which options to give."""
    missing: tuple[Literal["rate", "signal"], ...] = ()


@dataclass(frozen=True)
class ChosenSignals:
    """A file's heart sound and ECG, each with a rate and evenly spaced samples."""

    names: tuple[str, ...]
    channel: int
    sound: StoredSignal
    ecg: StoredSignal | None
    ecg_channel: int | None
    warnings: tuple[str, ...]
    question: SignalQuestion | None
    """What the user's answer settled, so that it can be asked again."""


def choose_signals(path: Path, channel: int | None = None, answer: SignalAnswer | None = None) -> ChosenSignals:
    """Pick the sound and the ECG. `channel` goes before `answer`, and that before the folder's remembered answer."""
    with content_errors(path):
        return _choose(path, channel, given_answer(answer))


def question_about(path: Path) -> SignalQuestion | None:
    """Return what a file leaves open, whether or not that has been answered; None if it leaves nothing open."""
    try:
        return choose_signals(path).question
    except UnclearSignalError as error:
        return error.question


def _choose(path: Path, channel: int | None, given: SignalAnswer) -> ChosenSignals:
    file, remembered = read_signals(path), remembered_answer(path)
    signals, names = file.signals, tuple(signal.name for signal in file.signals)
    if not signals:
        raise ContentError(f"it holds no signal of {FEWEST_SAMPLES} samples or more; if it holds labels, import it")
    if channel is not None and not 0 <= channel < len(signals):
        raise ContentError(f"it has no channel {channel + 1}, only {len(signals)}")
    told_hz = given.rate_hz or remembered.rate_hz
    ecgs = _ecgs(signals, told_hz)
    candidates = _sound_candidates(signals, ecgs)
    if channel is None:
        channel = _answered_channel(names, candidates, given.signal, remembered.signals)
    if not candidates and channel is None:
        raise ContentError(f"it holds no heart sound, only {listed(names)}")
    asked = [signals[at] for at in (candidates if channel is None else [channel])]
    asks_rate = any(_own_rate_hz(signal) is None for signal in asked)
    likely_hz = told_hz or (asked[0].times.likely_rate_hz() if asked[0].times else None)
    previews = {names[at]: signals[at].samples.head(_PREVIEW_SAMPLES) for at in candidates if len(candidates) > 1}
    suggested = SignalAnswer(likely_hz, None if channel is None else names[channel])
    question = SignalQuestion(path, previews, asks_rate, asked[0].samples.size, suggested)
    if channel is None or (asks_rate and not told_hz):
        raise _unclear(question, asked, asks_rate and not told_hz)
    own_hz = _own_rate_hz(signals[channel])
    sound, warnings = _with_rate(signals[channel], given.rate_hz or own_hz or told_hz)
    if asks_rate and not given.rate_hz:
        warnings.append(f"The file gives no clear sample rate. It was read at {told_hz:g} Hz, as set for its folder.")
    elif own_hz and own_hz != sound.rate_hz:
        warnings.append(f"The file gives a rate of {own_hz:g} Hz, but was read at {sound.rate_hz:g} Hz, as you asked.")
    ecg_channel = channel if channel in ecgs else next(iter(ecgs), None)
    ecg = None if ecg_channel is None else _ecg_beside(signals[ecg_channel], signals[channel], sound)
    settled = replace(question, is_answered=True) if asks_rate or previews else None
    return ChosenSignals(names, channel, sound, ecg, ecg_channel, (*file.warnings, *warnings), settled)


def _own_rate_hz(signal: StoredSignal) -> float | None:
    """Return the rate that the file gives; None if it gives none, or a header and a time column that disagree."""
    if not signal.times:
        return signal.rate_hz
    if signal.rate_hz:
        return signal.rate_hz if signal.times.unit_at(signal.rate_hz) else None
    return signal.times.rate_hz()


def _with_rate(signal: StoredSignal, rate_hz: float | None) -> tuple[StoredSignal, list[str]]:
    """Return the signal evenly spaced at a rate, and any warning."""
    assert rate_hz
    samples, warnings = signal.samples, list[str]()
    if signal.times and (unit_s := signal.times.unit_at(rate_hz)):
        samples, warnings = signal.times.evenly_spaced(samples, rate_hz, unit_s)
    elif signal.times:
        warnings = [f"The time column does not agree with {rate_hz:g} Hz, and was not used."]
    return replace(signal, samples=samples, rate_hz=rate_hz, times=None), warnings


def _ecg_beside(ecg: StoredSignal, stored_sound: StoredSignal, sound: StoredSignal) -> StoredSignal | None:
    """Give the ECG its rate. One that does not last as long as the sound cannot be aligned with it, and is left out."""
    shared_hz = sound.rate_hz if ecg.samples.size == stored_sound.samples.size else None
    if not (_own_rate_hz(ecg) or shared_hz):
        return None
    ecg = _with_rate(ecg, shared_hz or _own_rate_hz(ecg))[0]
    lengths_s = [signal.samples.size / (signal.rate_hz or 1) for signal in (ecg, sound)]
    return ecg if abs(lengths_s[0] - lengths_s[1]) <= 0.05 * lengths_s[1] else None


def _ecgs(signals: list[StoredSignal], told_hz: float | None) -> list[int]:
    """Return the signals that are ECGs: by name, or else by their shape beside a signal of the same length."""
    if named := [at for at, signal in enumerate(signals) if signal.is_named_ecg]:
        return named
    first = next((signal for signal in signals if names_sound(signal.name)), signals[0])
    alike = [at for at, signal in enumerate(signals) if signal.samples.size == first.samples.size]
    rate_hz = (_own_rate_hz(first) or told_hz) if len(alike) > 1 else None
    if not rate_hz or not _LOWEST_RATE_HZ <= rate_hz < 1e6:
        return []
    count = min(round(INSPECTED_S * rate_hz), _MOST_INSPECTED)
    found = ecg_channels((signals[at].samples.head(count) for at in alike), rate_hz)
    names = [signals[at].name for at in alike]
    return [alike[at] for at in found if not names_sound(names[at]) and not names_derived(names[at])]


def _sound_candidates(signals: list[StoredSignal], ecgs: list[int]) -> list[int]:
    """Return the signals that may be the sound, after each test that leaves at least one."""
    candidates = [at for at in range(len(signals)) if at not in ecgs]
    for is_likely in (
        lambda signal: (signal.rate_hz or np.inf) >= _LOWEST_RATE_HZ,
        lambda signal: len(np.unique(signal.samples.head(10 * _PREVIEW_SAMPLES))) > 2,
        lambda signal: names_sound(signal.name),
    ):
        if len(candidates) > 1:
            candidates = [at for at in candidates if is_likely(signals[at])] or candidates  # type: ignore[no-untyped-call]
    return candidates


def _answered_channel(
    names: tuple[str, ...], candidates: list[int], given: str | None, remembered: tuple[str, ...]
) -> int | None:
    """Return the channel that the answers mean, or the only candidate. In a folder, not every file needs an answer."""
    if given:
        for spelling in (names, [own_name(name) for name in names], [str(at + 1) for at in range(len(names))]):
            matches = [at for at, name in enumerate(spelling) if name.casefold() == given.casefold()]
            if len(matches) == 1:
                return matches[0]
        if len(names) > 1:
            raise ContentError(f"it has no signal {shown(given)}, only {listed(names)}")
    if len(candidates) == 1:
        return candidates[0]
    return next((at for name in remembered for at in candidates if names[at] == name), None)


def _unclear(question: SignalQuestion, asked: list[StoredSignal], lacks_rate: bool) -> UnclearSignalError:
    causes: dict[Literal["rate", "signal"], str] = {}
    if lacks_rate:
        times = asked[0].times
        causes["rate"] = (
            "it does not give its sample rate" if not times
            else "its time column does not run forwards" if not times.runs_forwards
            else "its stated rate and its time column disagree" if asked[0].rate_hz
            else "the unit of its time column is unclear"
        )  # fmt: skip
    if len(asked) > 1:
        causes["signal"] = f"the heart sound may be any of {listed(question.previews)}"
    doubt = ", and ".join(causes.values())
    error = UnclearSignalError(question.path, f"{doubt}; give {' and '.join(_OPTIONS[each] for each in causes)}")
    error.question, error.doubt, error.missing = question, doubt, tuple(causes)
    return error

"""Heart states given by their onsets: each lasts until the next one starts."""

from collections.abc import Iterable, Iterator
from statistics import median
from typing import NamedTuple

from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.labels.options import LabelledAudio, UnclearContentError

CHALLENGE_RATE_HZ = 2000.0
"""PhysioNet 2016 counts samples at this rate."""
UNANNOTATED, NOISE_START, NOISE_END = "unannotated", "(N", "N)"
STATES = (UNANNOTATED, "S1", "systole", "S2", "diastole")
"""By their numbers in Springer's code and in CirCor."""
_LONGEST_CUT_SOUND_S = 0.3
_REACHES_END_SHARE = 0.8


class Onset(NamedTuple):
    """The time at which a state starts."""

    time: float
    state: str
    line: int | None


class Stretch(NamedTuple):
    """A state from its start to its end. Noise has the state `unusable`."""

    state: str
    start_s: float
    end_s: float
    line: int | None
    is_whole: bool = True
    """False for a state that an end of the recording or of the file has cut."""


def silent_state(text: str) -> str | None:
    """Return the state that a text names, if it is one that makes no sound's mark."""
    if (bracket := text.strip("'\" ").upper()) in (NOISE_START, NOISE_END):
        return bracket
    return {"sys": "systole", "dia": "diastole"}.get(key := squeezed(text)) or (key if key in STATES[::2] else None)


def onset_rate_hz(last_sample: float, target: LabelledAudio, *, is_challenge_file: bool) -> float:
    """Return the rate at which onsets count samples: the recording's own, or PhysioNet 2016's, whichever fits."""
    rates_hz = list(dict.fromkeys((CHALLENGE_RATE_HZ, target.audio.rate_hz)))
    shares = {rate_hz: last_sample / rate_hz / target.audio.duration_s for rate_hz in rates_hz}
    fitting = [rate_hz for rate_hz in rates_hz if shares[rate_hz] <= 1.01]
    reaching = [rate_hz for rate_hz in fitting if shares[rate_hz] >= _REACHES_END_SHARE]
    if len(fitting) < 2:
        return next(iter(fitting), rates_hz[0 if is_challenge_file else -1])
    if is_challenge_file and reaching != [target.audio.rate_hz]:
        return CHALLENGE_RATE_HZ
    if len(reaching) == 1 and not is_challenge_file:
        return reaching[0]
    rates = f"{CHALLENGE_RATE_HZ:g} Hz, as PhysioNet 2016 does, or at the recording's {target.audio.rate_hz:g} Hz"
    raise UnclearContentError("rate", f"it may count samples at {rates}")


def stretches(onsets: Iterable[Onset], duration_s: float) -> Iterator[Stretch]:
    """Yield the stretch of each state, given onsets in seconds. States inside noise brackets are left out."""
    changes = _changes(onsets)
    found = [Stretch(a.state, a.time, b.time, a.line, a.time > 0) for a, b in zip(changes, changes[1:], strict=False)]  # noqa: RUF007
    if changes:
        last = changes[-1]
        end_s = max(duration_s, last.time)
        if last.state in ("S1", "S2") and end_s - last.time > _LONGEST_CUT_SOUND_S:
            end_s = last.time + median(
                [each.end_s - each.start_s for each in found if each.state == last.state] or [0.1]
            )
        found.append(Stretch(last.state, last.time, end_s, last.line, is_whole=False))
    return (stretch for stretch in found if stretch.end_s > stretch.start_s and stretch.state != UNANNOTATED)


def _changes(onsets: Iterable[Onset]) -> list[Onset]:
    changes: list[Onset] = []
    # At one time, noise ends before anything else starts.
    for onset in sorted(onsets, key=lambda onset: (onset.time, onset.state != NOISE_END)):
        current = changes[-1].state if changes else None
        state = {NOISE_START: "unusable", NOISE_END: UNANNOTATED}.get(onset.state, onset.state)
        if onset.state == NOISE_END and not changes:
            changes.append(Onset(0.0, "unusable", onset.line))
        if state != current and (current != "unusable" or onset.state == NOISE_END):
            changes.append(onset._replace(state=state))
    return changes

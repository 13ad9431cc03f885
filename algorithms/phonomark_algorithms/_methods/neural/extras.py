"""The murmurs and gallops that go with a sequence of S1 and S2, found anew whenever the user changes that."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from phonomark_algorithms._core.types import PHASES, Doubt, Event, Signal
from phonomark_algorithms._doubts.recurring import GALLOP_PROPOSED_FROM, Recurring, RecurringFinder
from phonomark_algorithms._intervals.spans import covered_s
from phonomark_algorithms._intervals.timeline import Timeline
from phonomark_algorithms._methods.neural import murmurs
from phonomark_algorithms._methods.neural.frontend import FRAME_RATE_HZ
from phonomark_algorithms._methods.neural.pauses import Pauses, are_enough, pauses_between

_MARGIN = 0.2
"""How far a correction must push a chance past its threshold to overturn the first verdict."""
_SURE_GALLOP = 0.8
_LONGEST_GALLOP_S = 0.16
_LIKELY = {
    "systole": "A systolic murmur is likely: listen between S1 and S2",
    "diastole": "A diastolic murmur is likely: listen between S2 and S1",
}


@dataclass(frozen=True)
class Extra:
    """A murmur or gallop in one block: its chance, and what would be proposed for it."""

    chance: float
    threshold: float
    events: list[Event]
    doubt: Doubt | None = None


@dataclass(frozen=True)
class Extras:
    """Proposed murmurs, S3 and S4, and the murmur that is only likely."""

    events: list[Event]
    doubts: tuple[Doubt, ...]
    proposed: set[tuple[int, str]]
    """The number of each block that has proposals, with their kind: "systole", "diastole", "S3" or "S4"."""


@dataclass(eq=False)
class ExtrasFinder:
    """Holds a recording's (frame, band) power, and remembers the blocks of its last search."""

    power: Signal
    recurring: RecurringFinder
    _last: dict[bytes, dict[str, Extra]] = field(default_factory=dict, repr=False)

    def find(self, sounds: Sequence[Event], first: Extras | None = None) -> Extras:
        """Return what lies between these S1 and S2. The `first` verdicts stand unless clearly wrong."""
        events, doubts, proposed = [], [], set()
        for number, findings in enumerate(self._blocks(sounds)):
            for kind, finding in findings.items():
                margin = 0 if first is None else -_MARGIN if (number, kind) in first.proposed else _MARGIN
                # The swell of a diastolic rumble is no gallop.
                is_in_murmur = kind not in PHASES and (number, "diastole") in proposed
                if is_in_murmur and _lies_in(finding, findings["diastole"]):
                    continue
                if finding.chance >= finding.threshold + margin:
                    proposed.add((number, kind))
                    events += finding.events
                elif finding.doubt:
                    doubts.append((kind, finding.doubt))
        settled = {kind for _, kind in proposed}
        still_open = sorted((doubt for kind, doubt in doubts if kind not in settled), key=lambda doubt: doubt.score)
        return Extras(events, tuple(still_open[-1:]), proposed)

    def _blocks(self, sounds: Sequence[Event]) -> list[dict[str, Extra]]:
        both, timeline = pauses_between(sounds, len(self.power) / FRAME_RATE_HZ), Timeline(sounds)
        last, blocks = self._last, []
        for start_s, end_s in self.recurring.blocks_s:
            systoles, diastoles = (pauses.starting(start_s, end_s) for pauses in both)
            key = systoles.edges_s.tobytes() + b"/" + diastoles.edges_s.tobytes()
            if (found := last.get(key)) is None:
                # By their centres, since accepting a sound moves its peak to the steady one.
                own = [replace(s, peak_s=(s.start_s + s.end_s) / 2) for s in timeline.peaking(start_s, end_s)]
                found = _murmurs(self.power, systoles, diastoles)
                # A murmur up to the proposed S2 may show that a third sound is the true one, and no S3.
                murmur = found["systole"].events if "systole" in found else []
                found = _with_gallops(found, self.recurring.gallops(own + murmur))
            blocks.append((key, found))
        self._last = dict(blocks)
        return [findings for _, findings in blocks]


def _murmurs(power: Signal, systoles: Pauses, diastoles: Pauses) -> dict[str, Extra]:
    """Judge one block. Return, by phase, the murmurs that have some chance."""
    if not are_enough(systoles, diastoles):
        return {}
    found: dict[str, Extra] = {}
    for murmur, pauses in zip(murmurs.judge_murmurs(power, systoles, diastoles), (systoles, diastoles), strict=True):
        if murmur.chance >= min(murmurs.PROPOSED_FROM - _MARGIN, murmurs.LIKELY_FROM):
            doubt = _doubt(power, murmur, pauses) if murmur.chance >= murmurs.LIKELY_FROM else None
            found[murmur.phase] = Extra(murmur.chance, murmur.threshold, murmur.events(power, pauses), doubt)
    return found


def _with_gallops(found: dict[str, Extra], gallops: list[Recurring]) -> dict[str, Extra]:
    """Add the S3 and S4. A brief diastolic murmur that lies on a sure one is that sound."""
    for each in gallops:
        gallop = found[each.label] = Extra(each.chance, GALLOP_PROPOSED_FROM, list(each.events))
        if (rival := found.get("diastole")) and each.chance >= _SURE_GALLOP and _lies_in(gallop, rival):
            lengths_s = [event.end_s - event.start_s for event in rival.events]
            if np.median(lengths_s) < _LONGEST_GALLOP_S:
                del found["diastole"]
    return found


def _lies_in(gallop: Extra, other: Extra) -> bool:
    """Tell whether a murmur touches this gallop in most of its beats."""
    sounds, others = Timeline(gallop.events), Timeline(other.events)
    return bool(np.mean(covered_s(others.spans(*others.labels), sounds.starts_s, sounds.ends_s) > 0) > 0.5)


def _doubt(power: Signal, murmur: murmurs.Murmur, pauses: Pauses) -> Doubt:
    """Point at one beat in which to listen for a likely murmur: that of median loudness, since the loudest is noise."""
    levels = murmur.levels(power, pauses.whole_s[:, 1:3])
    start_s, *_, end_s = pauses.whole_s[np.argsort(levels)[len(levels) // 2]].tolist()
    return Doubt(start_s, end_s, round(murmur.chance, 3), _LIKELY[murmur.phase], "likely murmur")

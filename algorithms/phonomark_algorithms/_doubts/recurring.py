"""The one finder of recurring sounds: whatever comes back beat after beat and lies in no mark or proposal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import attrgetter

import numpy as np

from phonomark_algorithms._beats.folding import fold, matching_shifts_s, median_beat
from phonomark_algorithms._core.labels import SPAN_LABELS, Label
from phonomark_algorithms._core.types import PHASES, Doubt, Event, Phase, Signal, Timed, Track, extent_s, with_edges
from phonomark_algorithms._doubts.pause_profile import BANDS_HZ, FRAME_RATE_HZ, Rise, Side, band_levels
from phonomark_algorithms._intervals.beat_table import NONE, BeatTable, Indices, usual_systole_s
from phonomark_algorithms._intervals.spans import spans_of, union
from phonomark_algorithms._intervals.timeline import Timeline

GALLOP_PROPOSED_FROM = 0.6
"""A method proposes an S3 or S4 of this chance. A fainter one, and any other sound, is a doubt."""

_BLOCK_S = 40.0
"""A long recording is judged in blocks of about this length, since the stethoscope may move."""
_FEWEST_BEATS = 3
_BARE_REACH_S = 0.04
_RIM_S = 0.012
"""Marks of S1 and S2 are often generous, so a sound that peaks on their very rim is not theirs."""
_SLACK_S = 0.02
"""By how much one beat's short sound may miss the median's."""
_LONGEST_SPLIT_S, _LATEST_SNAP_S = 0.075, 0.125
_GALLOP_REACH_S = {"S3": 0.23, "S4": 0.19}
_CLEAR_OF_SOUNDS_S = 0.012
_S3_PAST_THE_MIDDLE_S = 0.025
"""Where a fast heart leaves a sound that could be S3 or S4, its name changes a little after the middle of diastole."""
_LOW_HZ, _HIGH_HZ = 75.0, 160.0
"""Gallops lie below the first pitch, and clicks and snaps above the second, or well above S1 or S2."""
_QUESTIONS = {
    "click": "A click?",
    "snap": "An opening snap?",
    "A2": "A split S2?",
    "P2": "A split S2?",
    "S2": "Is this the S2?",
    "S3": "An S3?",
    "S4": "An S4?",
    "systole": "A systolic murmur?",
    "diastole": "A diastolic murmur?",
}


@dataclass(frozen=True)
class Recurring:
    """A sound that recurs unmarked, with the label that its time, length and pitch suggest."""

    label: Label
    reason: str
    events: tuple[Event, ...]
    """The sound in every beat with room for it. The confidence is below a half where it is far fainter than usual."""
    chance: float
    """From 0.5 to 1. It ranks how plainly the sound stands out, and is fitted to no labels."""

    @property
    def doubt(self) -> Doubt:
        """Points at the first beat that plainly has the sound."""
        shown = max(self.events, key=lambda event: min(event.confidence or 0, 0.9))
        peaks_s = tuple(event.peak_s for event in self.events)
        return Doubt(shown.start_s, shown.end_s, self.chance, self.reason, "recurring", peaks_s)


class RecurringFinder:
    """Holds a recording's levels in bands, and searches them around any marks and proposals."""

    def __init__(self, sound: Track) -> None:
        self.levels = band_levels(sound.samples, sound.rate_hz)
        duration_s = len(sound.samples) / sound.rate_hz
        borders_s = np.linspace(0, duration_s, max(round(duration_s / _BLOCK_S), 1) + 1)[1:-1].tolist()
        self.blocks_s = list(pairwise([-np.inf, *borders_s, np.inf]))
        self._last: dict[float, tuple[list[Timed], list[Recurring]]] = {}

    def find(self, items: Sequence[Timed]) -> list[Recurring]:
        """Return what recurs outside these items. They may be bare peaks, and there need be no S2.

        Only the blocks whose items have changed since the last call are searched again.
        """
        every = Timeline(items)
        found: dict[tuple[Label, Phase | None, int], Recurring] = {}
        for start_s, end_s in self.blocks_s:
            own, (searched, answer) = every.touching(start_s, end_s), self._last.get(start_s, ([], []))
            if own != searched:
                block = _Block(self.levels, own)
                answer = [*block.short_sounds(), *block.murmurs()]
                self._last[start_s] = own, answer
            counts: Counter[tuple[Label, Phase | None]] = Counter()
            for new in answer:
                counts[kind := (new.label, new.events[0].phase)] += 1
                old = found.get(key := (*kind, counts[kind]))
                found[key] = replace(old, events=old.events + _after(old.events[-1], new.events)) if old else new
        return list(found.values())

    def gallops(self, items: Sequence[Event]) -> list[Recurring]:
        """Return the S3 and S4 of one block as proposals: only in the beats that have them, and clear of S1 and S2."""
        found = (each for each in _Block(self.levels, items).short_sounds() if each.label in _GALLOP_REACH_S)
        pauses_s = np.r_[-np.inf, spans_of(items, "S1", "S2").ravel(), np.inf]
        gallops = []
        for gallop in found:
            events, heard = [], [event for event in gallop.events if (event.confidence or 0) >= 0.5]
            for event in heard:
                place = int(pauses_s.searchsorted(event.peak_s))
                first_s, last_s = pauses_s[place - 1 : place + 1].tolist()
                if place % 2 and min(event.peak_s - first_s, last_s - event.peak_s) > _CLEAR_OF_SOUNDS_S:
                    start_s, end_s = max(event.start_s, first_s), min(event.end_s, last_s)
                    chance = round(gallop.chance * (1 + (event.confidence or 0)) / 2, 3)
                    events.append(Event(event.label, start_s, event.peak_s, end_s, chance))
            # One that lies in the edge of S1 or S2 in many beats stays a doubt, so that it can be marked in all.
            if len(events) >= 0.8 * len(heard):
                gallops.append(replace(gallop, events=tuple(events)))
        return gallops


class _Block:
    """Some consecutive beats, seen forwards and backwards from S1 and from S2."""

    def __init__(self, levels: Track, items: Sequence[Timed]) -> None:
        duration_s = levels.samples.shape[1] / FRAME_RATE_HZ
        beats = BeatTable([with_edges(item, _BARE_REACH_S) for item in items if extent_s(item)[0] < duration_s])
        self._levels, self._murmurs = levels, beats.items.spans("murmur", "rub")
        self._sides: dict[Side, bool] = {}
        """Each side, and whether its anchor is S1."""
        if beats.count < _FEWEST_BEATS or not beats.is_whole.any():
            return
        margins_s = np.where(beats.items.are("S1", "S2"), -_RIM_S, _SLACK_S * ~beats.items.are(*SPAN_LABELS))
        self._explained = union(np.sort(beats.edges_s + margins_s[:, None] * (-1, 1)))
        self._has_s2 = bool(np.mean(beats.s2 != NONE) >= 0.5)
        self._cycle_s = float(np.median(beats.cycles_s[beats.is_whole]))
        self._usual_systole_s = float(usual_systole_s(self._cycle_s))
        self._systole_s = np.nanmedian(beats.s2_s - beats.s1_s) if self._has_s2 else self._usual_systole_s
        for is_s1 in (True, False) if self._has_s2 else (True,):
            if len(sounds := beats.sounds[beats.is_s1 == is_s1]) >= _FEWEST_BEATS:
                anchors_s = _lined_up_s(levels, beats.peaks_s(sounds))
                for direction in (1, -1):
                    rooms_s = _rooms_s(beats, sounds, anchors_s, direction, duration_s)
                    self._sides[Side(levels, anchors_s, direction, rooms_s)] = is_s1
        self._floors_db = np.quantile(np.hstack([side.median for side in self._sides]), 0.1, axis=1)
        self._loudest_db = max(side.anchor_db.max() for side in self._sides)

    def short_sounds(self) -> Iterator[Recurring]:
        """Yield the clicks, snaps, gallops and parts of S2, the plainest first. Each explains its own time."""
        named: set[Label | None] = set()
        humps = [(rise, side) for side in self._sides for rise in side.short_sounds(self._floors_db, self._loudest_db)]
        for rise, side in sorted(humps, key=_plainest_first):
            label = None if side.is_within(self._explained, rise.peak_s).all() else self._label(side, rise)
            # A beat has one of each kind, but any number of clicks.
            label = "click" if label and label in named else label
            named.add(label)
            if label and (events := _short_events(side, rise, label, self._levels)):
                yield self._described(side, rise, label, events)
                own_s = side.spans_s(rise.near_s - _SLACK_S, rise.far_s + _SLACK_S)
                self._explained = union(np.r_[self._explained, own_s])

    def murmurs(self) -> Iterator[Recurring]:
        """Yield the murmurs in the time that neither the items nor the short sounds explain."""
        anchors_db, stretches = {is_s1: side.anchor_db for side, is_s1 in self._sides.items()}, []
        for side, is_s1 in self._sides.items():
            opener_db = anchors_db.get(is_s1 == (side.direction > 0), side.anchor_db)
            stretches += [
                (r, side) for r in side.murmurs(self._floors_db, self._loudest_db, opener_db, self._explained)
            ]
        for rise, side in sorted(stretches, key=_plainest_first):
            # What runs on from a murmur that is marked, or just found, is a matter of its edges.
            if not side.is_within(self._murmurs, np.arange(rise.near_s - 0.015, rise.far_s + 0.02, 0.01)).any():
                phase = PHASES[int(self._after_s1_s(side, rise.peak_s) > self._systole_s)]
                events = _murmur_events(side, rise, phase)
                self._murmurs = union(np.r_[self._murmurs, spans_of(events, "murmur")])
                yield self._described(side, rise, "murmur", events)
                if phase == "systole":
                    yield from self._continuation(anchors_db)

    def _continuation(self, anchors_db: dict[bool, Signal]) -> Iterator[Recurring]:
        """Yield the diastolic part of a murmur that runs through S2. Its limit is lower, as it raises the floor."""
        for side, is_s1 in self._sides.items():
            if not is_s1 and side.direction > 0 and side.is_within(self._murmurs, -0.07).all():
                rises = side.murmurs(self._floors_db - 2.5, self._loudest_db, anchors_db[False], self._explained)
                rise = max((each for each in rises if each.near_s < 0.07), key=attrgetter("margin_db"), default=None)
                if rise and not side.is_within(self._murmurs, rise.peak_s).all():
                    events = _murmur_events(side, rise, "diastole")
                    self._murmurs = union(np.r_[self._murmurs, spans_of(events, "murmur")])
                    yield self._described(side, rise, "murmur", events)

    def _after_s1_s(self, side: Side, offset_s: float) -> float:
        """Return where in the usual cycle a distance from the side's anchor lies."""
        anchor_s = self._systole_s if not self._sides[side] else 0 if side.direction > 0 else self._cycle_s
        return float(anchor_s + side.direction * offset_s)

    def _label(self, side: Side, rise: Rise) -> Label | None:
        """Name a short sound. None stands for a second part of S1, which has no label."""
        after_s1_s = self._after_s1_s(side, rise.peak_s)
        after_s2_s, before_s1_s = after_s1_s - self._systole_s, self._cycle_s - after_s1_s
        own_hz, anchor_hz = (_pitch_hz(side, offset_s, self._floors_db) for offset_s in (rise.peak_s, 0))
        is_high = own_hz > max(0.9 * anchor_hz, _LOW_HZ) or own_hz > _HIGH_HZ
        if self._is_s2(after_s1_s):
            return "S2"
        is_sharper = own_hz > 1.25 * max(anchor_hz, _LOW_HZ)
        if abs(after_s2_s) < _LONGEST_SPLIT_S - 0.015 * is_sharper:
            return "P2" if after_s2_s > 0 else "A2"
        if after_s2_s < 0:
            # The ejection of a healthy heart leaves a faint, low hump.
            return "click" if is_high or (after_s1_s > 0.1 and rise.margin_db > 3) else None
        if after_s2_s < (_LATEST_SNAP_S if is_high else 0.1) and after_s2_s < before_s1_s:
            return "snap" if own_hz > _LOW_HZ else "P2"
        if before_s1_s < 0.06 or own_hz > _HIGH_HZ:
            return "click" if before_s1_s > 0.1 else None
        return "S3" if after_s2_s < before_s1_s + 2 * _S3_PAST_THE_MIDDLE_S else "S4"

    def _is_s2(self, after_s1_s: float) -> bool:
        """Tell whether a sound has the timing of an S2 that is not marked, or is marked at the end of a murmur."""
        own, marked = np.abs(np.log(np.array([max(after_s1_s, 0.01), self._systole_s]) / self._usual_systole_s))
        if not self._has_s2:
            return bool(own < 0.4)
        before_s2 = [side for side, is_s1 in self._sides.items() if not is_s1 and side.direction < 0]
        ends_murmur = any(side.is_within(self._murmurs, (0.04, 0.06, 0.08)).any() for side in before_s2)
        return bool(ends_murmur and after_s1_s > self._systole_s + _LONGEST_SPLIT_S and own < marked - 0.05)

    def _described(self, side: Side, rise: Rise, label: Label, events: tuple[Event, ...]) -> Recurring:
        """Word a finding, with its time from the sound that a physician would count from."""
        start_s, peak_s, end_s = sorted(self._after_s1_s(side, s) for s in (rise.near_s, rise.peak_s, rise.far_s))
        if label == "S4" or (label == "murmur" and self._cycle_s - end_s < (start_s - self._systole_s) / 2):
            origin_s, whence = self._cycle_s, "before S1"
        elif self._has_s2 and label != "S2" and (peak_s > self._systole_s or label == "A2"):
            origin_s, whence = self._systole_s, "before S2" if label == "A2" else "after S2"
        else:
            origin_s, whence = 0.0, "after S1"
        start_ms, peak_ms, end_ms = (5 * round(200 * abs(s - origin_s)) for s in (start_s, peak_s, end_s))
        what = f"A sound lasts from {start_ms} to {end_ms}" if label == "murmur" else f"A short sound comes {peak_ms}"
        better = ", and fits S2 better than the murmur's end does" if label == "S2" and self._has_s2 else ""
        is_presystolic = label == "murmur" and whence == "before S1"
        question = "A presystolic murmur?" if is_presystolic else _QUESTIONS[events[0].phase or label]
        is_misplaced = label in _GALLOP_REACH_S and abs(peak_s - origin_s) > _GALLOP_REACH_S[label]
        chance = np.interp(0 if is_misplaced else rise.margin_db, (0, 1, 6), (0.5, GALLOP_PROPOSED_FROM, 0.95))
        return Recurring(label, f"{what} ms {whence} in most beats{better}. {question}", events, float(chance))


def _after(last: Event, events: tuple[Event, ...]) -> tuple[Event, ...]:
    """Leave out what the block before has too, since a sound on the border belongs to both."""
    return tuple(event for event in events if event.start_s >= last.end_s)


def _plainest_first(found: tuple[Rise, Side]) -> float:
    """Order the findings. One that shows equally well from two sounds is taken to keep time with the nearer."""
    rise, _ = found
    return 15 * rise.near_s - rise.margin_db - 0.2 * rise.height_db


def _lined_up_s(levels: Track, peaks_s: Signal) -> Signal:
    """Move each peak to where its sound matches the others. What lies between the sounds has no say in that."""
    first, last = (round(time_s * FRAME_RATE_HZ) for time_s in (max(peaks_s[0] - 0.1, 0), peaks_s[-1] + 0.1))
    envelope = Track(np.sqrt(np.sum(10 ** (levels.samples[:, first:last] / 10), axis=0)), FRAME_RATE_HZ)
    return peaks_s + matching_shifts_s(envelope, peaks_s - first / FRAME_RATE_HZ, 0.05, 0.025)


def _rooms_s(beats: BeatTable[Event], sounds: Indices, anchors_s: Signal, direction: int, duration_s: float) -> Signal:
    """Return how far from each anchor the next sound, unusable time or the recording's end lies.

    Where a sound was missed, the room is no more than the usual one.
    """
    starts_s, ends_s = np.sort(np.r_[beats.edges_s[beats.sounds], beats.unusable], axis=0).T
    peaks_s = beats.peaks_s(sounds)
    if direction > 0:
        rooms_s = np.r_[starts_s, duration_s][starts_s.searchsorted(peaks_s)] - anchors_s
    else:
        rooms_s = anchors_s - np.r_[0, ends_s][ends_s.searchsorted(peaks_s)]
    is_whole = np.isin(sounds, np.hstack([beats.phase(phase)[int(direction < 0)] for phase in PHASES]))
    return np.asarray(np.where(is_whole, rooms_s, np.minimum(rooms_s, np.median(rooms_s))).clip(0))


def _pitch_hz(side: Side, offset_s: float, floors_db: Signal) -> float:
    """Return the mean of the bands' pitches around an offset, weighted by their power above the floor."""
    powers = np.mean(10 ** (side.median[:, np.abs(side.offsets_s - offset_s) < 0.018] / 10), axis=1)
    weights = np.maximum(powers - 2 * 10 ** (floors_db / 10), 1e-9 * powers)
    return float(np.exp(np.average(np.log(BANDS_HZ), weights=weights)))


def _short_events(side: Side, rise: Rise, label: Label, levels: Track) -> tuple[Event, ...]:
    """Return the sound in each beat, at that beat's own top."""
    shifts_s = np.arange(-_SLACK_S, _SLACK_S + 1e-6, 1 / FRAME_RATE_HZ)
    band = Track(levels.samples[rise.band], FRAME_RATE_HZ)
    cuts = fold(band, side.anchors_s, side.direction * (rise.peak_s + shifts_s))
    tops = cuts.argmax(axis=1)
    # A beat that is loudest at the rim of the search has no hump of its own here.
    offsets_s = rise.peak_s + np.where(tops % (len(shifts_s) - 1) > 0, shifts_s[tops], 0)
    half_s = rise.far_s - rise.peak_s
    return _events(side, label, offsets_s - half_s, offsets_s, offsets_s + half_s, cuts.max(axis=1))


def _murmur_events(side: Side, rise: Rise, phase: Phase) -> tuple[Event, ...]:
    """Return the murmur in each beat. One that runs up to the next sound does so however long the pause is."""
    far_s = side.rooms_s if rise.far_s >= side.offsets_s[-1] - 0.02 else np.minimum(rise.far_s, side.rooms_s)
    inside = (side.offsets_s >= rise.near_s) & (side.offsets_s <= rise.far_s)
    levels_db = median_beat(side.beats[rise.band][:, inside].T)
    return _events(side, "murmur", rise.near_s, (rise.near_s + far_s) / 2, far_s, levels_db, phase)


def _events(
    side: Side,
    label: Label,
    near_s: Signal | float,
    peaks_s: Signal,
    far_s: Signal,
    levels_db: Signal,
    phase: Phase | None = None,
) -> tuple[Event, ...]:
    """Turn distances from the anchors into events, in the beats that have room for them."""
    starts_s, ends_s = side.spans_s(near_s, np.minimum(far_s, side.rooms_s)).T
    chances = np.interp(levels_db - np.nanmedian(levels_db), (-18, -9, -2), (0.05, 0.5, 0.95)).round(3)
    rows = np.column_stack([starts_s, side.anchors_s + side.direction * peaks_s, ends_s, chances])
    return tuple(replace(Event(label, *row), phase=phase) for row in rows[peaks_s < side.rooms_s - 0.01].tolist())

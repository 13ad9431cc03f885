"""Letting the R peaks of an ECG settle S1, and with it the names. The decoder is given each S1 as a fixed point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from phonomark_algorithms._core.labels import SOUND_LABELS
from phonomark_algorithms._core.types import PHASES, Decisions, Event, Redecoder, Signal, Timed
from phonomark_algorithms._intervals.beat_table import BeatTable, missed_beats
from phonomark_algorithms._intervals.spans import Spans, around, contains, nearest, spans_of, union
from phonomark_algorithms._intervals.timeline import Timeline, s1_and_s2
from phonomark_algorithms._methods.refinement.loudness import Loudness
from phonomark_algorithms._signal.lobes import find_lobes

Flags = NDArray[np.bool_]

_DELAY_LIMITS_S = (-0.04, 0.16)
"""Where S1's peak can lie after the R peak."""
_JITTER_S = 0.055
"""How far one beat's S1 may peak from the usual delay."""
_MIN_LOCKED_SHARE = 0.6
"""The share of R peaks that a sound must follow, over the recording and among neighbouring beats."""
_NEARLY_ALL = 0.9
"""The same share where loudness is the only evidence. Another heart's ECG reaches 0.75 by chance."""
_NEIGHBOURS = 7
_FEWEST_BEATS = 4
_MIN_RISE = 1.8
"""How far an S1 that the decoder missed must stand out of the background."""
_HEIGHT_LIMITS = (0.35, 3.0)
"""Its height, as a multiple of the usual one. Anything louder is a knock."""
_HALF_WIDTH_S = 0.05
_LONGEST_SYSTOLE = 1.4
"""As a multiple of diastole. An ECG that implies more is shifted against the sound."""
_USER_REACH_S = 0.1
_LONGEST_CYCLE_S = 2.2
_CONFIRMED, _ADDED, _WITHOUT_R = 0.98, 0.9, 0.4
"""The confidence of an S1 that the ECG confirms, that it adds, and that has no R peak. Set, not fitted."""


@dataclass(frozen=True, eq=False)
class EcgGuide:
    """Wraps a decoder. The user's decisions overrule the ECG."""

    decoder: Redecoder
    s1s: tuple[Event, ...]
    between_beats: Spans
    """The time in which the ECG shows that no beat starts."""
    s2_s: tuple[float, ...] = ()
    """The peaks of the S2 that follow from the ECG before any decision."""

    @classmethod
    def of(
        cls, decoder: Redecoder, events: Sequence[Event], r_peaks_s: Signal, loudness: Loudness
    ) -> "EcgGuide | None":
        """Find an S1 for each R peak. Return None if the sound does not keep time with the ECG."""
        sounds, unusable = s1_and_s2(events), spans_of(events, "unusable")
        r_peaks_s = r_peaks_s[r_peaks_s < loudness.duration_s - _DELAY_LIMITS_S[1]]
        if len(r_peaks_s) < _FEWEST_BEATS:
            return None
        delay_s = _delay_of_sounds_s(r_peaks_s[~contains(unusable, r_peaks_s)], sounds)
        is_by_loudness = delay_s is None
        if delay_s is None and (delay_s := _delay_of_loudness_s(r_peaks_s, loudness)) is None:
            return None
        due_s = r_peaks_s[r_peaks_s + delay_s + _HALF_WIDTH_S < loudness.duration_s - 0.01] + delay_s
        s1s = _s1_at_each(due_s, sounds, loudness)
        has_s1 = np.array([s1 is not None for s1 in s1s])
        if is_by_loudness and has_s1.mean() < _NEARLY_ALL:
            return None
        is_trusted = _is_locked(has_s1, due_s, unusable)
        kept = tuple(s1 for s1, trusted in zip(s1s, is_trusted, strict=True) if s1 and trusted)
        guide = cls(decoder, kept, _between_beats(due_s, is_trusted))
        if len(kept) < _FEWEST_BEATS or not _is_plausible(guided := guide.decode(Decisions())):
            return None
        return replace(guide, s2_s=tuple(event.peak_s for event in guided if event.label == "S2"))

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return all events, sorted by peak, decoded around the ECG's S1 and the user's decisions."""
        marks, s1s = Timeline(decisions.marks), Timeline(self.s1s)
        decided = [
            around(marks.peaks_s[marks.are(*SOUND_LABELS)], _USER_REACH_S),
            around(decisions.rejected_s, _JITTER_S),
            marks.spans("unusable", *SOUND_LABELS),
            self._overruled(marks, s1s.peaks_s),
        ]
        fixed = {s1.peak_s: s1 for s1 in s1s.where(~contains(union(np.vstack(decided)), s1s.peaks_s))}
        events = Timeline(self.decoder.decode(replace(decisions, marks=(*decisions.marks, *fixed.values()))))
        lacks_r = events.are("S1") & contains(self.between_beats, events.peaks_s) & (events.column("confidence") < 1)
        return tuple(
            _without_r(event) if lacks else fixed.get(event.peak_s, event) if event.label == "S1" else event
            for event, lacks in zip(events.items, lacks_r.tolist(), strict=True)
        )

    def _overruled(self, marks: Timeline[Timed], s1_s: Signal) -> Spans:
        """Return the runs in which a mark swaps the ECG's names. There the decoder renames as it does without one."""
        calls_s1_s2 = marks.are("S2") & contains(around(s1_s, _JITTER_S), marks.peaks_s)
        calls_s2_s1 = marks.are("S1") & contains(around(self.s2_s, _JITTER_S), marks.peaks_s)
        runs, swaps_s = around(s1_s, _LONGEST_CYCLE_S / 2), marks.peaks_s[calls_s1_s2 | calls_s2_s1]
        return runs.compress(((swaps_s >= runs[:, :1]) & (swaps_s <= runs[:, 1:])).any(axis=1), axis=0)


def _without_r(s1: Event) -> Event:
    """Cast doubt on an S1 that has no R peak. It stays, since it may be an ectopic beat of an unknown shape."""
    return replace(s1, confidence=min(s1.confidence or _WITHOUT_R, _WITHOUT_R), concern="no R peak")


def _delay_of_sounds_s(r_peaks_s: Signal, sounds: Timeline[Event]) -> float | None:
    """Return the delay at which a proposed sound, of either name, follows most R peaks."""
    if len(r_peaks_s) < _FEWEST_BEATS or not sounds.items:
        return None
    delays_s = sounds.peaks_s[nearest(sounds.peaks_s, r_peaks_s + np.mean(_DELAY_LIMITS_S))] - r_peaks_s
    delay_s = float(np.median(delays_s))
    is_locked = np.mean(np.abs(delays_s - delay_s) < 0.6 * _JITTER_S) >= _MIN_LOCKED_SHARE
    return delay_s if is_locked and _DELAY_LIMITS_S[0] <= delay_s <= _DELAY_LIMITS_S[1] else None


def _delay_of_loudness_s(r_peaks_s: Signal, loudness: Loudness) -> float | None:
    """Return the delay at which the median beat is loudest, if it has a clear maximum where S1 can lie."""
    delays_s = np.arange(-0.2, _DELAY_LIMITS_S[1] + 0.02, 0.01)
    beat = loudness.median_beat(r_peaks_s, delays_s)
    tops = find_lobes(beat).top
    tops = tops[beat[tops] >= _MIN_RISE * float(np.median(loudness.background(r_peaks_s)))]
    tops = tops[(delays_s[tops] >= _DELAY_LIMITS_S[0]) & (beat[tops] >= _MIN_RISE * beat.min())]
    return float(delays_s[tops[beat[tops].argmax()]]) if len(tops) else None


def _s1_at_each(due_s: Signal, sounds: Timeline[Event], loudness: Loudness) -> list[Event | None]:
    """Return for each time the sound proposed there, as an S1; else a new S1 if one can be heard; else None."""
    heights = loudness.heights(due_s)
    shares = heights / np.median(heights)
    is_heard = (heights >= _MIN_RISE * loudness.background(due_s)) & (shares == shares.clip(*_HEIGHT_LIMITS))
    s1s: list[Event | None] = [
        Event("S1", max(time_s - _HALF_WIDTH_S, 0.0), max(time_s, 0.0), time_s + _HALF_WIDTH_S, _ADDED, concern="faint")
        if heard
        else None
        for time_s, heard in zip(due_s.tolist(), is_heard.tolist(), strict=True)
    ]
    if sounds.items:
        closest = nearest(sounds.peaks_s, due_s)
        is_inside = (due_s >= sounds.starts_s[closest]) & (due_s <= sounds.ends_s[closest])
        for beat in np.flatnonzero(is_inside | (np.abs(sounds.peaks_s[closest] - due_s) <= _JITTER_S)).tolist():
            sound = sounds.items[closest[beat]]
            s1s[beat] = replace(sound, label="S1", confidence=max(sound.confidence or 0, _CONFIRMED), concern=None)
    return s1s


def _is_locked(has_s1: Flags, due_s: Signal, unusable: Spans) -> Flags:
    """Tell which R peaks lie where sound and ECG keep time. Where a lead comes off, its peaks are noise.

    An unusable stretch is opened only if nearly all of its beats can be heard.
    """
    is_locked = ndimage.uniform_filter1d(has_s1.astype(float), _NEIGHBOURS, mode="mirror") >= _MIN_LOCKED_SHARE
    for first, last in np.searchsorted(due_s, unusable).tolist():
        if last - first < _FEWEST_BEATS or has_s1[first:last].mean() < _NEARLY_ALL:
            is_locked[first:last] = False
    return np.asarray(is_locked)


def _between_beats(due_s: Signal, is_trusted: Flags) -> Spans:
    """Return the time between trusted R peaks, except where one may not have been recognised."""
    is_whole = ~missed_beats(np.diff(due_s))[0]
    spans = np.column_stack([due_s[:-1] + _USER_REACH_S, due_s[1:] - _USER_REACH_S])
    return union(spans[is_whole & is_trusted[:-1] & is_trusted[1:] & (spans[:, 1] > spans[:, 0])])


def _is_plausible(events: Sequence[Event]) -> bool:
    """Tell whether systole is short enough for a heart."""
    beats = BeatTable(events)
    systoles_s, diastoles_s = (np.diff(beats.peaks_s(np.column_stack(beats.phase(phase)))) for phase in PHASES)
    if not (len(systoles_s) and len(diastoles_s)):
        return True
    return bool(np.median(systoles_s) <= _LONGEST_SYSTOLE * np.median(diastoles_s))

"""Proposals from the network's candidates, at first and again after each of the user's decisions."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._neural.chain import against_its_kind, best_chain, misfits, with_timing
from phonomark_algorithms._neural.confidence import confidences
from phonomark_algorithms._neural.frontend import RATE_HZ
from phonomark_algorithms._neural.sounds import SOUND, Sounds, candidates, is_featureless, unusable_spans
from phonomark_algorithms._neural.swaps import swapped_spans
from phonomark_algorithms._spans import Spans, contains, covered_s, nearest, spans_of, union, without
from phonomark_algorithms._types import SOUND_LABELS, Decisions, Event, Label, Signal, Timed, extent_s

_SAME_SOUND_S = 0.02
"""A mark this far outside a candidate's edges still means that candidate."""
_REACH_S = 5.0
"""How far to either side of a change the sounds are chosen anew."""
_ANCHOR_S = 3.0
_LULL_S = 3.0
_RHYTHM_SOUNDS = 8
"""Fewer sounds than this can fall into step by chance."""
_FAR_FAINTER = np.log(0.01)
_STANDS_OUT = np.log(4)
_MARK_HALF_WIDTH_S = 0.05
_HEARD_AROUND_MARK_S = 1.0


@dataclass(frozen=True, eq=False)
class Decoder:
    """The candidates, and the chain chosen from them before any decision."""

    sounds: Sounds
    chain: Sounds
    unusable: Spans
    duration_s: float

    @classmethod
    def of(cls, probabilities: Signal, x: Signal) -> "Decoder":
        """Decode twice: the network's own best guesses give the timing for the first chain, and that for the second."""
        duration_s = len(x) / RATE_HZ
        sounds, unusable = candidates(probabilities, x), unusable_spans(probabilities, duration_s)
        chain = best_chain(with_timing(sounds, sounds[sounds["presence"] > 0.5]))
        sounds = sounds[~np.isin(sounds["centre_s"], chain["centre_s"][_is_imagined(chain)])]
        unusable = unusable[[not _is_beating(chain, span) for span in unusable]]
        sounds = with_timing(sounds, chain[~contains(unusable, chain["peak_s"])])
        chain = best_chain(sounds[~contains(unusable, sounds["peak_s"])])
        if len(chain) < _RHYTHM_SOUNDS and is_featureless(x):
            chain = chain[:0]
        return cls(sounds, chain, union(np.vstack([unusable, _lulls(chain, duration_s)])), duration_s)

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return all events, sorted by peak. Only the surroundings of what the user changed are searched again."""
        marks = sorted((mark for mark in decisions.marks if mark.label in ("S1", "S2")), key=attrgetter("peak_s"))
        fixed = self._as_sounds(marks)
        places = _places_in(self.chain, fixed["peak_s"])
        known = places >= 0
        swapped = swapped_spans(self.chain, places[known], fixed["is_s2"][known] != self.chain["is_s2"][places[known]])
        # The search runs in the network's own names, which its evidence and timing are in.
        fixed["is_s2"] ^= contains(swapped, fixed["peak_s"])
        unusable = self._still_unusable(decisions, fixed)
        free = self._still_free(decisions, fixed, unusable)
        chain = self._mended(free, fixed, without(self.unusable, unusable))
        proposed = ~chain["is_fixed"]
        events = events_of(chain[proposed], confidences(chain)[proposed], swapped)
        events += [
            Event(mark.label, *_edges_s(mark, start_s, end_s), confidence=1.0)
            for mark, start_s, end_s in zip(marks, fixed["start_s"].tolist(), fixed["end_s"].tolist(), strict=True)
        ]
        events += [self._unusable_event(start_s, end_s) for start_s, end_s in unusable.tolist()]
        return tuple(sorted(events, key=attrgetter("peak_s")))

    def _as_sounds(self, marks: Sequence[Timed]) -> Sounds:
        """A mark on a candidate takes its edges and centre, so that it is timed like its neighbours."""
        peaks_s = np.array([mark.peak_s for mark in marks], dtype=float)
        fixed = np.zeros(len(marks), SOUND)
        fixed["centre_s"] = peaks_s
        fixed["start_s"] = np.maximum(peaks_s - _MARK_HALF_WIDTH_S, 0)
        fixed["end_s"] = np.minimum(peaks_s + _MARK_HALF_WIDTH_S, self.duration_s)
        if len(self.chain):
            fixed["traits"] = self.chain["traits"][nearest(self.chain["centre_s"], peaks_s)]
        places = _places_in(self.sounds, peaks_s)
        fixed[places >= 0] = self.sounds[places[places >= 0]]
        fixed[places < 0] = with_timing(fixed[places < 0], self.chain)
        fixed["peak_s"], fixed["is_fixed"], fixed["presence"], fixed["no_heart"] = peaks_s, True, 1, 0
        fixed["is_s2"] = [mark.label == "S2" for mark in marks]
        return fixed

    def _still_unusable(self, decisions: Decisions, fixed: Sounds) -> Spans:
        """Leave out what the user marked as unusable already, heard a sound in, or turned down."""
        inside_s = fixed["peak_s"][contains(self.unusable, fixed["peak_s"])]
        heard = inside_s[:, None] + np.array([-1, 1]) * _HEARD_AROUND_MARK_S
        spans = without(self.unusable, union(np.vstack([heard, spans_of(decisions.marks, "unusable")])))
        rejected = union(np.array(decisions.rejected_s)[:, None] + np.array([-1e-3, 1e-3]))
        kept: Spans = spans[(covered_s(rejected, *spans.T) == 0) & (spans[:, 1] - spans[:, 0] > 0.25)]
        return kept

    def _still_free(self, decisions: Decisions, fixed: Sounds, unusable: Spans) -> Sounds:
        """Return the candidates that no decision has settled."""
        others_s = [mark.peak_s for mark in decisions.marks if mark.label in ("S3", "S4")]
        # Turning down an unusable stretch says nothing against a sound that lies at its middle.
        middles = union(self.unusable.mean(axis=1)[:, None] + np.array([-1e-3, 1e-3]))
        rejected_s = np.array(decisions.rejected_s)[~contains(middles, decisions.rejected_s)]
        taken = _places_in(self.sounds, np.concatenate([fixed["peak_s"], others_s, rejected_s]))
        covered = union(np.vstack([unusable, spans_of(decisions.marks, "unusable", *SOUND_LABELS)]))
        is_free = ~contains(covered, self.sounds["peak_s"])
        is_free[taken[taken >= 0]] = False
        return self.sounds[is_free]

    def _mended(self, free: Sounds, fixed: Sounds, opened: Spans) -> Sounds:
        """Search again around the changes. A fixed point that the first chain passes through changes nothing."""
        stays = np.isin(self.chain["centre_s"], free["centre_s"])
        confirmed = np.isin(_signed_s(self.chain), _signed_s(fixed))
        is_new = ~np.isin(_signed_s(fixed), _signed_s(self.chain))
        changes_s = np.concatenate([self.chain["centre_s"][~stays & ~confirmed], fixed["centre_s"][is_new]])
        reach_s = np.array([-_REACH_S, _REACH_S])
        changed = union(np.vstack([changes_s[:, None] + reach_s, opened + reach_s]))
        kept = _merged(self.chain[stays & ~contains(changed, self.chain["centre_s"])], fixed)
        anchors = kept[contains(union(changed + np.array([-_ANCHOR_S, _ANCHOR_S])), kept["centre_s"])]
        anchors["is_fixed"] = True
        found = best_chain(_merged(anchors, free[contains(changed, free["centre_s"])]))
        return _merged(kept, found[~found["is_fixed"]])

    def _unusable_event(self, start_s: float, end_s: float) -> Event:
        first, last = np.searchsorted(self.sounds["centre_s"], (start_s, end_s))
        confidence = float(self.sounds["no_heart"][first:last].mean()) if last > first else 1.0
        return Event("unusable", start_s, (start_s + end_s) / 2, end_s, confidence)


def _is_imagined(chain: Sounds) -> NDArray[np.bool_]:
    """The networks expect the next beat. One far fainter than its kind and lost in the background is not there."""
    looks = chain["traits"]
    is_faint = against_its_kind(looks["loudness"], chain) < _FAR_FAINTER
    return np.asarray(is_faint & (np.minimum(looks["over_before"], looks["over_after"]) < _STANDS_OUT))


def _is_beating(chain: Sounds, span_s: Signal) -> bool:
    """A strange device can make the network unsure that this is a heart; clear sounds in steady rhythm settle it."""
    inside = chain[slice(*np.searchsorted(chain["centre_s"], span_s))]
    if len(inside) < max(_RHYTHM_SOUNDS, span_s[1] - span_s[0]) or np.median(inside["no_heart"]) > 0.99:
        return False
    return bool(np.median(inside["presence"]) > 0.75 and misfits(inside).mean() < 0.25)


def _lulls(chain: Sounds, duration_s: float) -> Spans:
    """Return the gaps that are longer than any diastole, or everything if no sound was found."""
    gaps = np.column_stack([np.append(0, chain["end_s"]), np.append(chain["start_s"], duration_s)])
    lulls: Spans = gaps[gaps[:, 1] - gaps[:, 0] >= min(_LULL_S, duration_s)]
    return lulls


def _places_in(sounds: Sounds, times_s: Signal) -> NDArray[np.intp]:
    """Return the sound that each time lies in, or -1."""
    if not len(sounds):
        return np.full(len(times_s), -1)
    closest = np.searchsorted((sounds["end_s"][:-1] + sounds["start_s"][1:]) / 2, times_s)
    outside_s = np.maximum(sounds["start_s"][closest] - times_s, times_s - sounds["end_s"][closest])
    return np.where(outside_s <= _SAME_SOUND_S, closest, -1)


def _signed_s(sounds: Sounds) -> Signal:
    """One number for a sound's place and name."""
    return np.where(sounds["is_s2"], -sounds["centre_s"], sounds["centre_s"])


def _merged(first: Sounds, second: Sounds) -> Sounds:
    both = np.concatenate([first, second])
    return both[np.argsort(both["centre_s"], kind="stable")]


def events_of(chain: Sounds, chances: Signal, swapped: Spans) -> list[Event]:
    is_s2 = chain["is_s2"] ^ contains(swapped, chain["peak_s"])
    labels: list[Label] = ["S2" if flag else "S1" for flag in is_s2.tolist()]
    times_s = (chain[name].tolist() for name in ("start_s", "peak_s", "end_s"))
    return list(map(Event, labels, *times_s, chances.tolist()))


def _edges_s(mark: Timed, start_s: float, end_s: float) -> tuple[float, float, float]:
    """Return start, peak and end: the mark's own, and the candidate's edges where it has none."""
    own_start_s, own_end_s = extent_s(mark)
    return (
        min(start_s, mark.peak_s) if mark.start_s is None else own_start_s,
        mark.peak_s,
        max(end_s, mark.peak_s) if mark.end_s is None else own_end_s,
    )

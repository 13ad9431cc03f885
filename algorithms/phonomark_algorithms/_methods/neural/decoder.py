"""Proposals from the network's candidates, at first and again after each of the user's decisions."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Decisions, Doubt, Event, Signal, Track, shared_event
from phonomark_algorithms._correction.piecewise import PiecewiseSearch
from phonomark_algorithms._correction.plan import CorrectionPlan, plan_correction
from phonomark_algorithms._correction.reading import FirstReading
from phonomark_algorithms._correction.rejections import SAME_TIME_S, undecided
from phonomark_algorithms._doubts.recurring import RecurringFinder
from phonomark_algorithms._intervals.spans import Spans, around, contains, covered_s, nearest, union
from phonomark_algorithms._methods.neural.chain import (
    against_its_kind,
    best_chain,
    best_choice,
    chosen,
    link_strengths,
    with_timing,
)
from phonomark_algorithms._methods.neural.confidence import error_risks
from phonomark_algorithms._methods.neural.extras import Extras, ExtrasFinder
from phonomark_algorithms._methods.neural.frontend import RATE_HZ, band_power
from phonomark_algorithms._methods.neural.sounds import SOUND, Sounds, candidates
from phonomark_algorithms._methods.neural.unusable import (
    RHYTHM_SOUNDS,
    absorb_faint_runs,
    has_steady_beats,
    is_featureless,
    long_gaps,
    loud_bursts,
    no_heart_spans,
)

_FAR_FAINTER = np.log(0.01)
_STANDS_OUT = np.log(4)
_MARK_HALF_WIDTH_S = 0.05
_CONFIDENCE_STEPS = 10**6
_NO_SPANS = np.zeros((0, 2))


@dataclass(frozen=True, eq=False)
class Decoder:
    """The candidates, the chain chosen from them before any decision, and the search for murmurs and gallops."""

    sounds: Sounds
    chain: Sounds
    unusable: Spans
    duration_s: float
    extras: ExtrasFinder
    saturated: Spans
    bursts: Spans

    @classmethod
    def of(
        cls, probabilities: Signal, x: Signal, saturated: Spans = _NO_SPANS, finder: RecurringFinder | None = None
    ) -> "Decoder":
        """Decode twice: the network's own best guesses give the timing for the first chain, and that for the second."""
        duration_s, finder = len(x) / RATE_HZ, finder or RecurringFinder(Track(x, RATE_HZ))
        sounds, unusable = candidates(probabilities, x), no_heart_spans(probabilities, duration_s)
        chain = best_chain(with_timing(sounds, sounds[sounds["presence"] > 0.5]))
        sounds = sounds[~np.isin(sounds["centre_s"], chain["centre_s"][_is_hallucinated(chain)])]
        sounds = _without_silent_s2(sounds, chain)
        unusable = union(np.vstack([unusable[[not has_steady_beats(chain, span) for span in unusable]], saturated]))
        sounds = with_timing(sounds, chain[~contains(unusable, chain["peak_s"])])
        chain = best_chain(sounds[~contains(unusable, sounds["peak_s"])])
        if len(chain) < RHYTHM_SOUNDS and is_featureless(x):
            chain = chain[:0]
        unusable = absorb_faint_runs(union(np.vstack([unusable, long_gaps(chain, duration_s)])), chain, duration_s)
        bursts = loud_bursts(finder.levels, chain[~contains(unusable, chain["peak_s"])])
        unusable = union(np.vstack([unusable, bursts]))
        chain = chain[~contains(unusable, chain["peak_s"])]
        return cls(sounds, chain, unusable, duration_s, ExtrasFinder(band_power(x), finder), saturated, bursts)

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return all events, sorted by peak. Only the surroundings of what the user changed are searched again."""
        return self.events_and_doubts(decisions)[0]

    def events_and_doubts(self, decisions: Decisions) -> tuple[tuple[Event, ...], tuple[Doubt, ...]]:
        """Return the same events, and the doubt about a murmur that is only likely."""
        first, rejected_s = self._first_extras, np.array(decisions.rejected_s)
        # Turning down a murmur or gallop says nothing against the sound beside it, nor the other way round.
        of_extras = contains(around([event.peak_s for event in first.events], SAME_TIME_S / 2), rejected_s)
        of_sounds = ~of_extras & contains(around(self._reading.peak_s, SAME_TIME_S / 2), rejected_s)
        plan = plan_correction(self._reading, replace(decisions, rejected_s=tuple(rejected_s[~of_extras].tolist())))
        sounds = self._sounds_of(plan)
        choice = plan.solve(self._search, sounds)
        chain, is_s2, marks = chosen(sounds, choice), plan.in_users_names(choice), plan.rows["mark"][choice[0]]
        chain["is_fixed"] = is_mark = marks >= 0
        misnamed, misplaced = error_risks(chain)
        # Running means carry rounding errors far from a change. Flooring, unlike rounding, never gives a mark's 1.
        chances = np.floor((1 - misnamed) * (1 - misplaced) * _CONFIDENCE_STEPS) / _CONFIDENCE_STEPS
        edges_s = plan.clear_of_gallops(chain["start_s"], chain["peak_s"], chain["end_s"])
        edges_s[is_mark] = _marked_edges_s(plan, marks[is_mark], edges_s[is_mark])
        doubts_name = (misnamed > misplaced) & ~is_mark
        labels, concerns = np.where(is_s2, "S2", "S1"), np.array([None, "name"])[doubts_name.astype(int)]
        columns = labels, edges_s[:, 0], chain["peak_s"], edges_s[:, 1], np.where(is_mark, 1, chances)
        events = list(map(shared_event, *(column.tolist() for column in columns), repeat(None), concerns.tolist()))
        extras = self.extras.find(events, first)
        events += self._unusable_events(plan.unusable)
        events += undecided(extras.events, decisions.marks, rejected_s[~of_sounds], plan.unusable)
        return tuple(sorted(events, key=attrgetter("peak_s"))), extras.doubts

    @cached_property
    def _first_extras(self) -> Extras:
        rows = self.chain[["is_s2", "start_s", "peak_s", "end_s"]].tolist()
        return self.extras.find([Event("S2" if is_s2 else "S1", *times_s) for is_s2, *times_s in rows])

    @cached_property
    def _search(self) -> PiecewiseSearch:
        return PiecewiseSearch(best_choice)

    @cached_property
    def _reading(self) -> FirstReading:
        start_s, peak_s, end_s = (self.sounds[name].copy() for name in ("start_s", "peak_s", "end_s"))
        places = np.searchsorted(self.sounds["centre_s"], self.chain["centre_s"])
        return FirstReading(
            start_s, peak_s, end_s, places, self.chain["is_s2"], link_strengths(self.chain), self.unusable
        )

    def _sounds_of(self, plan: CorrectionPlan) -> Sounds:
        """Return a sound for each row of the plan. A mark on a candidate takes its edges and traits."""
        rows = plan.rows
        is_mark, is_new = rows["mark"] >= 0, rows["candidate"] < 0
        sounds = np.zeros(len(rows), SOUND)
        sounds.put(np.flatnonzero(~is_new), self.sounds.take(rows["candidate"][~is_new]))
        if is_new.any():
            sounds[is_new] = self._sounds_at(rows["time_s"][is_new])
        sounds["peak_s"][is_mark] = plan.marks.peaks_s[rows["mark"][is_mark]]
        sounds["presence"][is_mark], sounds["no_heart"][is_mark] = 1, 0
        sounds["is_fixed"] = rows["is_fixed"]
        sounds["is_s2"] = np.where(rows["is_fixed"], rows["is_s2"], sounds["is_s2"])
        return sounds

    def _sounds_at(self, times_s: Signal) -> Sounds:
        """Make sounds for marks that lie on no candidate, with the timing and traits of their neighbours."""
        sounds = np.zeros(len(times_s), SOUND)
        sounds["centre_s"] = times_s
        sounds["start_s"] = np.maximum(times_s - _MARK_HALF_WIDTH_S, 0)
        sounds["end_s"] = np.minimum(times_s + _MARK_HALF_WIDTH_S, self.duration_s)
        if len(self.chain):
            sounds["traits"] = self.chain["traits"].take(nearest(self.chain["centre_s"], times_s))
        return with_timing(sounds, self.chain)

    def _unusable_events(self, spans: Spans) -> list[Event]:
        """Make the events for unusable stretches. Their confidence is the network's, or the share that is saturated."""
        saturated, loud = (covered_s(each, *spans.T) / np.diff(spans)[:, 0] for each in (self.saturated, self.bursts))
        firsts, lasts = np.searchsorted(self.sounds["centre_s"], spans).T
        totals = np.r_[0, np.cumsum(self.sounds["no_heart"])]
        no_heart = np.where(lasts > firsts, (totals[lasts] - totals[firsts]) / np.maximum(lasts - firsts, 1), 1)
        chances = np.max([no_heart, saturated, loud / 2], axis=0).clip(max=1)
        concerns = np.array([None, "loud", "saturated"])[np.maximum(loud > 0.5, 2 * (saturated > 1 / 3))]
        rows = np.column_stack([spans[:, 0], spans.mean(axis=1), spans[:, 1], chances]).tolist()
        return [shared_event("unusable", *row, None, concern) for row, concern in zip(rows, concerns, strict=True)]


def _is_hallucinated(chain: Sounds) -> NDArray[np.bool_]:
    """Flag sounds far fainter than others of their label and no louder than the background.

    The network tends to continue a rhythm through silence.
    """
    return np.asarray(_is_flat(chain) & (against_its_kind(chain["traits"]["loudness"], chain) < _FAR_FAINTER))


def _without_silent_s2(sounds: Sounds, chain: Sounds) -> Sounds:
    """Where the chain's S2 lie in silence, keep only audible candidates, as S1. The network gives every S1 an S2."""
    if chain["is_s2"].all() or not chain["is_s2"].any():
        return sounds

    def usual(trait: str, is_s2: bool) -> Signal:
        own = chain[chain["is_s2"] == is_s2]
        medians = own["traits"][trait] - against_its_kind(own["traits"][trait], own)
        return np.asarray(np.interp(sounds["centre_s"], own["centre_s"], medians))

    silence = usual("loudness", is_s2=False) + _FAR_FAINTER
    is_silent = (usual("loudness", is_s2=True) < silence) & (usual("over_after", is_s2=True) < 0)
    sounds = sounds.copy()
    # Lone sounds pay for a break each time, which only a sure one can afford.
    is_lone = is_silent & np.isin(sounds["centre_s"], chain["centre_s"])
    sounds["s2_share"][is_silent], sounds["presence"][is_lone] = 0, np.maximum(sounds["presence"][is_lone], 0.98)
    return sounds.compress(~(is_silent & (sounds["traits"]["loudness"] < silence) & _is_flat(sounds)))


def _is_flat(sounds: Sounds) -> NDArray[np.bool_]:
    return np.asarray(np.minimum(sounds["traits"]["over_before"], sounds["traits"]["over_after"]) < _STANDS_OUT)


def _marked_edges_s(plan: CorrectionPlan, places: NDArray[np.intp], fallback_s: Signal) -> Signal:
    """Return the (start_s, end_s) of these marks. One without an edge takes that of the sound it lies on."""
    own_s = np.column_stack([plan.marks.column(name)[places] for name in ("start_s", "end_s")])
    peaks_s = plan.marks.peaks_s[places]
    fallback_s = np.column_stack([np.minimum(fallback_s[:, 0], peaks_s), np.maximum(fallback_s[:, 1], peaks_s)])
    return np.where(np.isnan(own_s), fallback_s, own_s)

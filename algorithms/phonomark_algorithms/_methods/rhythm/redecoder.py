"""The rhythm decoder's search, run again around the user's decisions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phonomark_algorithms._core.types import Decisions, Event, Signal
from phonomark_algorithms._correction.piecewise import Choice, PiecewiseSearch
from phonomark_algorithms._correction.plan import plan_correction
from phonomark_algorithms._correction.reading import FirstReading
from phonomark_algorithms._correction.rejections import undecided
from phonomark_algorithms._intervals.spans import around, contains
from phonomark_algorithms._methods.rhythm.candidates import Candidates, s1_or_s2
from phonomark_algorithms._methods.rhythm.decoder import prices
from phonomark_algorithms._methods.rhythm.path import DecodedPath, best_path
from phonomark_algorithms._methods.rhythm.timing import DIASTOLE_S, SYSTOLE_S

_HALF_WIDTH_S = 0.04
"""The methods' edges differ too much to say which candidate a mark means, so each counts as this wide."""
_EXTRA_SOUND_REACH_S = 0.03


@dataclass(frozen=True, eq=False)
class RhythmRedecoder:
    """A method's candidates with their evidence, the path first chosen through them, and any S3 and S4."""

    candidates: Candidates
    evidence: Signal
    path: DecodedPath
    extra_sounds: tuple[Event, ...]

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return all events, sorted by peak, including those at the user's fixed points."""
        plan = plan_correction(self._reading, decisions)
        rows, marks = plan.rows, plan.marks
        marked = Candidates(marks.starts_s, marks.peaks_s, marks.ends_s, np.ones(len(marks.items)))
        sources = np.where(rows["mark"] >= 0, len(self.candidates) + rows["mark"], rows["candidate"])
        evidence = np.where(rows["is_s2"][:, None] == (False, True), 0.0, -np.inf)
        evidence[~rows["is_fixed"]] = self.evidence[rows["candidate"][~rows["is_fixed"]]]
        choice = plan.solve(self._search, rows["time_s"], evidence, rows["is_fixed"])
        both, chosen = self.candidates.followed_by(marked), sources[choice[0]]
        both.start_s[:], both.end_s[:] = plan.clear_of_gallops(both.start_s, both.peak_s, both.end_s).T
        order = np.argsort(both.peak_s[chosen], kind="stable")
        sounds = both.events(chosen[order], s1_or_s2(plan.in_users_names(choice)[order]))
        return tuple(sorted(sounds + self._extras_between(sounds, decisions), key=lambda event: event.peak_s))

    @cached_property
    def _search(self) -> PiecewiseSearch:
        return PiecewiseSearch(_best_choice)

    @cached_property
    def _reading(self) -> FirstReading:
        peak_s, is_s2 = self.candidates.peak_s, self.path.is_s2 > 0
        tempo = self.path.arrival_tempo[1:]
        usual_s = np.where(is_s2[1:], SYSTOLE_S[tempo], DIASTOLE_S[tempo])
        misfits = np.abs(np.log(np.maximum(np.diff(peak_s[self.path.place]), 1e-3) / usual_s))
        strengths = np.where((tempo >= 0) & (is_s2[1:] != is_s2[:-1]), -misfits, -np.inf)
        return FirstReading(peak_s - _HALF_WIDTH_S, peak_s, peak_s + _HALF_WIDTH_S, self.path.place, is_s2, strengths)

    def _extras_between(self, sounds: tuple[Event, ...], decisions: Decisions) -> tuple[Event, ...]:
        """Keep each S3 that still follows an S2, and each S4 that still precedes an S1."""
        extras = undecided(
            list(self.extra_sounds), decisions.marks, np.array(decisions.rejected_s), self._reading.unusable
        )
        if not (extras and sounds):
            return ()
        sounds_s, extras_s = (np.array([event.peak_s for event in events]) for events in (sounds, extras))
        free = ~contains(around(sounds_s, _EXTRA_SOUND_REACH_S), extras_s)
        labels = [None, *(sound.label for sound in sounds), None]
        return tuple(
            extra
            for extra, before, is_free in zip(extras, np.searchsorted(sounds_s, extras_s), free, strict=True)
            if is_free and (labels[before] == "S2" if extra.label == "S3" else labels[before + 1] == "S1")
        )


def _best_choice(peak_s: Signal, evidence: Signal, fixed: NDArray[np.bool_]) -> Choice:
    path = best_path(peak_s, evidence, prices(), fixed)
    return path.place, path.is_s2.astype(bool)

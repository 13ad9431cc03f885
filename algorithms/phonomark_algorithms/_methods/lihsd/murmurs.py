"""Murmurs from the murmur part's envelope and its threshold (eq. 16 to 18)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phonomark_algorithms._core.types import PHASES, Decisions, Event, Phase, Segmentation, Track
from phonomark_algorithms._intervals.measures import MURMUR_SHARE
from phonomark_algorithms._intervals.spans import Spans, contains, covered_s
from phonomark_algorithms._methods.lihsd.cycles import Cycles
from phonomark_algorithms._methods.lihsd.parts import stretches_above
from phonomark_algorithms._methods.lihsd.settings import Settings

SHORTEST_DIP_S = 0.03
"""A shorter dip below the threshold does not end a murmur."""


@dataclass(frozen=True, eq=False)
class MurmurFinder:
    """Finds the murmurs in any given cycles."""

    envelope: Track
    threshold: float
    settings: Settings

    def added_to(self, sounds: Sequence[Event], cycles: Cycles) -> tuple[Event, ...]:
        """Return the sounds and the murmurs, sorted by peak."""
        if self.settings.plain_crossing:
            murmurs = self._every_stretch(cycles)
        else:
            murmurs = [murmur for phase in PHASES for murmur in self._recurring(cycles, phase)]
        return tuple(sorted([*sounds, *murmurs], key=lambda event: event.peak_s))

    def in_pauses(self, pauses: Spans, phase: Phase) -> list[Event]:
        """Return a murmur for each pause in which the envelope stays above the line for a fifth of the time."""
        murmurs = []
        for opens_s, closes_s in pauses.tolist():
            start_s, end_s = _longest_within(self._unbroken, opens_s, closes_s)
            if end_s - start_s >= MURMUR_SHARE * (closes_s - opens_s):
                murmurs.append(self._murmur(*_longest_within(self._joined, opens_s, closes_s), phase))
        return murmurs

    @cached_property
    def _unbroken(self) -> Spans:
        return stretches_above(self.envelope, self.threshold, 0)

    @cached_property
    def _joined(self) -> Spans:
        return stretches_above(self.envelope, self.threshold, SHORTEST_DIP_S)

    def _recurring(self, cycles: Cycles, phase: Phase) -> list[Event]:
        """Keep a phase's murmurs if most beats have one, or most marked beats. A breath or a rustle does not recur."""
        pauses = cycles.pauses[phase]
        murmurs = self.in_pauses(pauses, phase)
        marked_pauses = contains(cycles.marked_time, pauses.mean(axis=1)).sum()
        marked_murmurs = contains(cycles.marked_time, [murmur.peak_s for murmur in murmurs]).sum()
        recurs = 2 * len(murmurs) > len(pauses) or 2 * marked_murmurs > marked_pauses
        return murmurs if recurs or not self.settings.adaptive else []

    def _every_stretch(self, cycles: Cycles) -> list[Event]:
        """Return each stretch above the line as a murmur of the phase that it overlaps most, if any."""
        stretches = self._joined.clip(0, (len(self.envelope.samples) - 1) / self.envelope.rate_hz)
        overlaps_s = np.column_stack([covered_s(cycles.pauses[phase], *stretches.T) for phase in PHASES])
        return [
            self._murmur(start_s, end_s, PHASES[row.argmax()] if row.any() else None)
            for (start_s, end_s), row in zip(stretches.tolist(), overlaps_s, strict=True)
        ]

    def _murmur(self, start_s: float, end_s: float, phase: Phase | None) -> Event:
        first, last = (round(time_s * self.envelope.rate_hz) for time_s in (start_s, end_s))
        peak_s = (first + int(self.envelope.samples[first : last + 1].argmax())) / self.envelope.rate_hz
        return Event("murmur", start_s, min(max(peak_s, start_s), end_s), end_s, phase=phase)


@dataclass(frozen=True, eq=False)
class MurmurRedecoder:
    """Decodes the sounds again and then finds the murmurs anew, since the user's marks change the cycles."""

    sounds: Segmentation
    murmurs: MurmurFinder

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        sounds = self.sounds.corrected(decisions)
        return self.murmurs.added_to(sounds, Cycles(sounds, decisions.marks))


def _longest_within(spans_s: Spans, opens_s: float, closes_s: float) -> tuple[float, float]:
    """Return the longest of the spans after clipping them to a pause; an empty one if none touches it."""
    touching = spans_s[spans_s[:, 1].searchsorted(opens_s) : spans_s[:, 0].searchsorted(closes_s)].tolist()
    clipped = ((max(start_s, opens_s), min(end_s, closes_s)) for start_s, end_s in touching)
    return max(clipped, key=lambda span: span[1] - span[0], default=(opens_s, opens_s))

"""Moving each proposed S1 and S2 peak to the same vibration in every beat."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np

from phonomark_algorithms._core.labels import Label
from phonomark_algorithms._core.types import Concern, Decisions, Event, Redecoder, Signal, Track, shared_event
from phonomark_algorithms._intervals.spans import nearest
from phonomark_algorithms._intervals.timeline import Timeline, s1_and_s2
from phonomark_algorithms._methods.refinement.loudness import Loudness
from phonomark_algorithms._signal.templates import SoundCuts, Template, learn_template

_LABELS = ("S1", "S2")
_MOST_SHAPES = 4
"""How many pairs of templates a recording may get. Moving the stethoscope changes the waveform."""
_FEWEST_OF_A_FURTHER_SHAPE = 10
_OWN_LABEL_BONUS = 0.3
"""The other label's template is taken only if it fits this much better, as it does a misnamed sound."""
_SAME_TIME_S = 0.0005


@dataclass(frozen=True, eq=False)
class SteadyPeaks:
    """Wraps a decoder. The templates come from its first result, and a sound keeps its peak when it is renamed."""

    decoder: Redecoder | None
    sound: Track
    loudness: Loudness
    usual_heights: Mapping[Label, float]
    shapes: list[list[Template]] = field(default_factory=list)
    """The templates of S1 and S2, then those of the sounds that were unlike them, and so on."""
    _known: dict[float, tuple[float, Concern | None]] = field(default_factory=dict)
    """For each peak of the decoder's, the steady one and what the loudness says of that sound."""

    @classmethod
    def of(cls, decoder: Redecoder | None, events: Sequence[Event], sound: Track, loudness: Loudness) -> "SteadyPeaks":
        """Learn the templates from `events`, the decoder's first result."""
        left = s1_and_s2(events)
        heights = loudness.heights(left.peaks_s)
        usual = {label: float(np.median(heights[left.are(label)].tolist() or 0)) for label in _LABELS}
        steady = cls(decoder, sound, loudness, usual)
        while left.items and len(steady.shapes) < _MOST_SHAPES:
            templates = _learn_templates(sound, left, _FEWEST_OF_A_FURTHER_SHAPE if steady.shapes else 1)
            if not templates:
                break
            steady.shapes.append(templates)
            left = Timeline(left.where(np.isnan(_crests_s(sound, left, templates))))
        return steady

    def decode(self, decisions: Decisions) -> tuple[Event, ...]:
        """Return the decoder's events with steady peaks. The user's marks stay where they are."""
        assert self.decoder
        events = self.decoder.decode(replace(decisions, rejected_s=self._as_decoded_s(decisions.rejected_s)))
        return self.applied_to(events, {mark.peak_s for mark in decisions.marks})

    def applied_to(self, events: Sequence[Event], fixed_s: Collection[float] = ()) -> tuple[Event, ...]:
        """Return the events with steady peaks and with concerns, apart from those that peak at `fixed_s`."""
        sounds = [event for event in events if event.label in _LABELS and event.peak_s not in fixed_s]
        if new := [sound for sound in sounds if sound.peak_s not in self._known]:
            self._place(Timeline(new))
        others = [event for event in events if event.label not in _LABELS or event.peak_s in fixed_s]
        return tuple(sorted([*map(self._moved, sounds), *others], key=attrgetter("peak_s")))

    def _moved(self, sound: Event) -> Event:
        peak_s, concern = self._known[sound.peak_s]
        peak_s = peak_s if sound.start_s <= peak_s <= sound.end_s else sound.peak_s
        concern = sound.concern or concern
        return shared_event(sound.label, sound.start_s, peak_s, sound.end_s, sound.confidence, None, concern)

    def _place(self, sounds: Timeline[Event]) -> None:
        """Find the steady peaks of sounds not seen before. One that is unlike every template keeps its own crest."""
        peaks_s = np.full(len(sounds.items), np.nan)
        for templates in self.shapes:
            if (is_left := np.isnan(peaks_s)).any():
                peaks_s[is_left] = _crests_s(self.sound, Timeline(sounds.where(is_left)), templates)
        peaks_s = np.where(np.isnan(peaks_s), sounds.peaks_s, peaks_s)
        concerns = self.loudness.concerns(peaks_s, np.array([self.usual_heights[s.label] for s in sounds.items]))
        self._known.update(zip(sounds.peaks_s.tolist(), zip(peaks_s.tolist(), concerns, strict=True), strict=True))

    def _as_decoded_s(self, times_s: Sequence[float]) -> tuple[float, ...]:
        """Turn steady peaks back into the decoder's own, by which it knows a rejected sound."""
        if not (times_s and self._known):
            return tuple(times_s)
        steady_s, own_s = np.array(sorted((steady_s, own_s) for own_s, (steady_s, _) in list(self._known.items()))).T
        closest = nearest(steady_s, np.array(times_s))
        return tuple(np.where(np.abs(steady_s[closest] - times_s) <= _SAME_TIME_S, own_s[closest], times_s).tolist())


def _learn_templates(sound: Track, sounds: Timeline[Event], fewest: int) -> list[Template]:
    centres_s = (sounds.starts_s + sounds.ends_s) / 2
    found = (
        learn_template(sound, label, centres_s[own], sounds.peaks_s[own])
        for label in _LABELS
        if (own := sounds.are(label)).sum() >= fewest
    )
    return [template for template in found if template]


def _crests_s(sound: Track, sounds: Timeline[Event], templates: Sequence[Template]) -> Signal:
    """Return the crest of the best template in each sound, or NaN where none fits between the sound's edges."""
    cuts = SoundCuts(sound, (sounds.starts_s + sounds.ends_s) / 2)
    best_s, best = np.full(len(sounds.items), np.nan), np.zeros(len(sounds.items))
    for template in templates:
        crests_s, likeness = cuts.crests_s(template)
        fits = (likeness > 0) & (crests_s >= sounds.starts_s) & (crests_s <= sounds.ends_s)
        # A sound unlike its own kind is not given the other kind's crest on a mere resemblance.
        score = fits * np.where(sounds.are(template.label), likeness + _OWN_LABEL_BONUS, likeness * (likeness > 0.9))
        best_s, best = np.where(score > best, crests_s, best_s), np.maximum(score, best)
    return best_s

"""Ranges and thresholds that reproduce a few cycles which the expert has marked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement, product

import numpy as np

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Event, Phase, Timed, extent_s
from phonomark_algorithms._intervals.spans import Spans, around, contains, intersection, length_s, spans_of, union
from phonomark_algorithms._methods.lihsd.cycles import Cycles
from phonomark_algorithms._methods.lihsd.murmurs import MurmurFinder
from phonomark_algorithms._methods.lihsd.parts import part_of
from phonomark_algorithms._methods.lihsd.proposal import propose, with_murmur
from phonomark_algorithms._methods.lihsd.recurrence import audible_imf_count
from phonomark_algorithms._methods.lihsd.separation import separate
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.sounds import find_sounds
from phonomark_algorithms._methods.lihsd.types import Fit, ImfRange, ImfSelection, ImfStack, MarkAgreement, Part
from phonomark_algorithms._scoring import compare, marked_spans

MIN_CYCLES = 2
EXCERPT_S = 12.0
"""Only the best marked stretch of this length is searched, so that a long recording takes no longer."""
MARGIN_S = 2.0
NEAR_MURMUR_S = 0.8
"""Murmurs are compared only this near to a marked one, since the sounds may be marked in more beats."""
COARSE_LEVELS = (0.05, 0.15, 0.35)
FINE_LEVELS = tuple(float(f"{level:.2g}") for level in np.geomspace(0.01, 0.8, 24))
PENALTY_PER_EDGE_MS = 0.2
"""Points of F1 taken off for each millisecond of mean edge error."""
PENALTY_PER_IMF = 1.0
"""The same for moving an end of the proposed range. Many choices fit a few cycles, and the proposal suits most."""
PENALTY_PER_OCTAVE = 0.2
"""The same for halving or doubling the proposed level."""


def fit_choices(
    stack: ImfStack, marks: Sequence[Timed], current: ImfSelection, settings: Settings, control: Control = UNATTENDED
) -> Fit:
    """Search for the choices that agree best with the marks, and keep the current ones if those agree better.

    Where no murmur is marked, one is proposed in the marked cycles. Raise ValueError if too few sounds are marked.
    """
    excerpt, proposal = _Excerpt.around(stack, marks, settings), propose(stack, settings)
    sound_scores = _sound_scores(excerpt, proposal, control.part(0, 0.5))
    murmur_scores = _murmur_scores(excerpt, control.part(0.5, 0.7))
    apart = [pair for pair in product(sound_scores, murmur_scores) if min(pair)[1] < max(pair)[0]]
    if apart:
        sound_range, murmur_range = max(apart, key=lambda pair: sound_scores[pair[0]] + murmur_scores[pair[1]][0])
        level = _sound_level(stack, excerpt, sound_range, proposal, control.part(0.7, 1))
        murmur_level = _level(murmur_scores[murmur_range][1], part_of(stack, murmur_range, settings))
        fitted = ImfSelection(sound_range, murmur_range, level, murmur_level)
    else:
        first, _ = sound_range = max(sound_scores, key=sound_scores.__getitem__)
        level = _sound_level(stack, excerpt, sound_range, proposal, control.part(0.7, 1))
        free = proposal.murmur if sound_range == proposal.fundamental else (1, first - 1) if first > 1 else None
        fitted = with_murmur(stack, sound_range, level, free, Cycles((), marks), settings)
    before, after = (_agreement(stack, choices, marks, settings) for choices in (current, fitted))
    is_worse = after.sounds + (after.murmur or 0) < before.sounds + (before.murmur or 0)
    return Fit(None if is_worse else fitted, before, after)


def _agreement(stack: ImfStack, choices: ImfSelection, marks: Sequence[Timed], settings: Settings) -> MarkAgreement:
    """Score what the Separate view would show against all the marks."""
    events = separate(stack, choices, settings, marks).segmentation.events
    pauses = union(np.vstack([*_pauses_near_murmurs(marks).values()]))
    murmur = _overlap(spans_of(marks, "murmur"), spans_of(events, "murmur"), pauses) if len(pauses) else None
    return MarkAgreement(compare(marks, events, marked_spans(marks)).f1 or 0.0, murmur)


def _pauses_near_murmurs(marks: Sequence[Timed]) -> dict[Phase, Spans]:
    near = around([mark.peak_s for mark in marks if mark.label == "murmur"], NEAR_MURMUR_S)
    return {phase: spans[contains(near, spans.mean(axis=1))] for phase, spans in Cycles((), marks).pauses.items()}


def _overlap(marked: Spans, found: Spans, within: Spans) -> float:
    """Return Dice's overlap, in percent, of what two sets of time hold of `within`."""
    marked, found = intersection(marked, within), intersection(found, within)
    return 200 * length_s(intersection(marked, found)) / (length_s(marked) + length_s(found) + 1e-9)


@dataclass(frozen=True, eq=False)
class _Excerpt:
    """A stretch of the stack, and its marks timed from its start."""

    stack: ImfStack
    marks: tuple[Event, ...]
    settings: Settings

    @classmethod
    def around(cls, stack: ImfStack, marks: Sequence[Timed], settings: Settings) -> "_Excerpt":
        """Cut out the stretch with the most marked sounds. Raise ValueError if too few are marked."""
        duration_s = len(stack.filtered) / stack.rate_hz
        sounds = [mark for mark in marks if mark.label in ("S1", "S2") and 0 <= mark.peak_s <= duration_s]
        if min(sum(sound.label == label for sound in sounds) for label in ("S1", "S2")) < MIN_CYCLES:
            raise ValueError("Mark S1 and S2 in at least two heart cycles in a row first.")
        peaks_s = np.sort([sound.peak_s for sound in sounds])
        ends = np.searchsorted(peaks_s, peaks_s + EXCERPT_S, side="right")
        best = int(np.argmax(ends - np.arange(len(ends))))
        first_s, last_s = peaks_s[best], peaks_s[ends[best] - 1]
        first = round(max(first_s - MARGIN_S, 0) * stack.rate_hz)
        within = slice(first, round((last_s + MARGIN_S) * stack.rate_hz))
        shift_s = first / stack.rate_hz
        shifted = tuple(
            Event(mark.label, extent_s(mark)[0] - shift_s, mark.peak_s - shift_s, extent_s(mark)[1] - shift_s)
            for mark in marks
            if extent_s(mark)[1] >= first_s and extent_s(mark)[0] <= last_s
        )
        return cls(replace(stack, filtered=stack.filtered[within], imfs=stack.imfs[:, within]), shifted, settings)

    def ranges(self) -> list[ImfRange]:
        """Return every range of audible IMFs."""
        return list(combinations_with_replacement(range(1, audible_imf_count(self.stack) + 1), 2))

    def sound_score(self, part: Part, level: float) -> float:
        """Return the F1 of the sounds found at this level, less a penalty for missing the marked edges."""
        found = find_sounds(self.stack, part.envelope, level * part.reference, self.settings)[0].events
        comparison = compare(self.marks, found, marked_spans(self.marks))
        errors_s = [
            np.abs(np.subtract(extent_s(gold), extent_s(sound))).mean()
            for kind, _, gold, sound in comparison.outcomes
            if kind == "hit" and gold and sound and gold.start_s != gold.end_s
        ]
        return (comparison.f1 or 0.0) - PENALTY_PER_EDGE_MS * 1000 * float(np.mean(errors_s or 0))


def _sound_scores(excerpt: _Excerpt, proposal: ImfSelection, control: Control) -> dict[ImfRange, float]:
    """Return each range's best score as the fundamental, tried at a few levels."""
    ranges, scores = excerpt.ranges(), {}
    for done, imf_range in enumerate(ranges):
        control.step(done / len(ranges))
        part = part_of(excerpt.stack, imf_range, excerpt.settings)
        moved = int(np.abs(np.subtract(imf_range, proposal.fundamental)).sum())
        scores[imf_range] = max(excerpt.sound_score(part, level) for level in COARSE_LEVELS) - PENALTY_PER_IMF * moved
    return scores


def _sound_level(
    stack: ImfStack, excerpt: _Excerpt, imf_range: ImfRange, proposal: ImfSelection, control: Control
) -> float:
    """Return the fundamental level that scores best."""
    part = part_of(excerpt.stack, imf_range, excerpt.settings)

    def penalised_score(level: float) -> float:
        control.step(0)
        octaves = abs(float(np.log2(level / proposal.fundamental_level)))
        return excerpt.sound_score(part, level) - PENALTY_PER_OCTAVE * octaves

    best = max((proposal.fundamental_level, *COARSE_LEVELS, *FINE_LEVELS), key=penalised_score)
    return _level(best * part.reference, part_of(stack, imf_range, excerpt.settings))


def _murmur_scores(excerpt: _Excerpt, control: Control) -> dict[ImfRange, tuple[float, float]]:
    """Return each range's best overlap with the marked murmurs and its threshold, unless it finds nothing of them."""
    pauses, marked = _pauses_near_murmurs(excerpt.marks), spans_of(excerpt.marks, "murmur")
    within = union(np.vstack([*pauses.values()]))

    def overlap(part: Part, threshold: float) -> float:
        finder = MurmurFinder(part.envelope, threshold, excerpt.settings)
        found = [murmur for phase, spans in pauses.items() for murmur in finder.in_pauses(spans, phase)]
        return _overlap(marked, spans_of(found, "murmur"), within)

    ranges, scores = excerpt.ranges() if len(within) else [], {}
    for done, imf_range in enumerate(ranges):
        control.step(done / len(ranges))
        part = part_of(excerpt.stack, imf_range, excerpt.settings)
        scores[imf_range] = max(
            (overlap(part, level * part.reference), level * part.reference) for level in FINE_LEVELS
        )
    return {imf_range: best for imf_range, best in scores.items() if best[0] > 0}


def _level(threshold: float, part: Part) -> float:
    """Express a threshold found on the excerpt against the whole recording's reference."""
    return float(f"{np.clip(threshold / (part.reference or 1.0), 1e-3, 1):.3g}")

"""A stack split by an expert's choices, and all that follows from them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phonomark_algorithms._core.types import (
    Event,
    IntermediateResult,
    Measures,
    Segmentation,
    Timed,
    Track,
    credited_to,
)
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._intervals.spans import Spans
from phonomark_algorithms._methods.lihsd.cycles import Cycles
from phonomark_algorithms._methods.lihsd.murmurs import MurmurFinder, MurmurRedecoder
from phonomark_algorithms._methods.lihsd.parts import part_of
from phonomark_algorithms._methods.lihsd.set_aside import OUTSIDE_CYCLES, murmurs_set_aside, sounds_set_aside
from phonomark_algorithms._methods.lihsd.settings import Settings
from phonomark_algorithms._methods.lihsd.sounds import find_sounds
from phonomark_algorithms._methods.lihsd.types import ImfSelection, ImfStack, Part, Separation

BY_MARKS = "The murmur is placed and measured in your marked cycles, which this does not affect."
BURST_S = 0.08
"""A stretch above the murmur line that is this long could be a murmur."""


def separate(stack: ImfStack, choices: ImfSelection, settings: Settings, marks: Sequence[Timed] = ()) -> Separation:
    """Sum the two parts, and find and measure their sounds and murmurs (eq. 7 to 18). Quick enough to follow a drag.

    Where `marks` hold S1 and S2, murmurs are sought in their cycles, which also give the rate, T11 and T12.
    """
    fundamental = part_of(stack, choices.fundamental, settings)
    murmur = part_of(stack, choices.murmur, settings)
    remainder = Track(stack.filtered - fundamental.signal.samples - murmur.signal.samples, stack.rate_hz)
    threshold = choices.fundamental_level * fundamental.reference
    sounds, is_from_murmur = find_sounds(stack, fundamental.envelope, threshold, settings)
    cycles = Cycles(sounds.events, marks)
    finder = MurmurFinder(murmur.envelope, choices.murmur_level * murmur.reference, settings)
    events = finder.added_to(sounds.events, cycles)
    measures = _measures(sounds.measures, events, cycles, marks)
    set_aside = murmurs_set_aside(finder, cycles, events)
    undecided = ""
    if not measures.murmur_ms:
        undecided = _why_undecided(sounds, cycles, set_aside[OUTSIDE_CYCLES])
        if settings.plain_crossing and len(events) > len(sounds.events):
            undecided = undecided or "what is detected does not lie between the sounds in most beats"
        measures = replace(measures, murmur_location=None if undecided else "none")
    segmentation = replace(
        sounds,
        events=events,
        measures=measures,
        message=f"{sounds.message} {BY_MARKS}" if sounds.message and cycles.marked else sounds.message,
        signals={"fundamental": fundamental.signal, "murmur": murmur.signal, "remainder": remainder},
        working=(
            _envelope_and_threshold("Fundamental envelope", fundamental, choices.fundamental_level),
            _envelope_and_threshold("Murmur envelope", murmur, choices.murmur_level),
        ),
        _redecoder=MurmurRedecoder(sounds, finder),
    )
    return Separation(
        fundamental,
        murmur,
        remainder,
        credited_to(segmentation, "lihsd"),
        rhythm="marks" if cycles.marked else "murmur" if is_from_murmur else "sounds",
        marked_beats=sum(sound.label == "S1" for sound in cycles.marked),
        why_undecided=undecided if choices.murmur else "no murmur IMFs are chosen",
        sounds_set_aside=sounds_set_aside(fundamental.envelope, threshold, sounds.events),
        murmurs_set_aside=set_aside,
    )


def _measures(own: Measures, events: Sequence[Event], cycles: Cycles, marks: Sequence[Timed]) -> Measures:
    if cycles.marked:
        marked = measure(marks)
        rate = marked if marked.t11_s else own
        own = replace(own, heart_rate_bpm=rate.heart_rate_bpm, t11_s=rate.t11_s, t12_s=marked.t12_s or own.t12_s)
    phased = measure([*(cycles.marked or cycles.sounds), *(event for event in events if event.label == "murmur")])
    return replace(own, murmur_ms=phased.murmur_ms, murmur_location=phased.murmur_location)


def _why_undecided(sounds: Segmentation, cycles: Cycles, outside: Spans) -> str:
    """Say why finding no murmur does not mean that there is none, or return ""."""
    if not cycles.has_both_phases:
        return "no whole heart cycle is known"
    if cycles.marked:
        return ""
    if sounds.measures.t12_s is None:
        return "only one sound a beat was found"
    if sounds.message:
        return "the rhythm is not to be trusted"
    if 2 * np.sum(np.diff(outside) >= BURST_S) > len(cycles.pauses["systole"]):
        return "many bursts above the murmur line lie outside the cycles that were found"
    return ""


def _envelope_and_threshold(title: str, part: Part, level: float) -> IntermediateResult:
    line = np.full_like(part.envelope.samples, level * part.reference)
    return IntermediateResult(title, {"envelope": part.envelope, "threshold": Track(line, part.envelope.rate_hz)})

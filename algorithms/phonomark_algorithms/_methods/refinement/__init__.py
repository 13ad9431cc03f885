"""What is done to the network's result before it is proposed: the ECG settles S1, and the peaks are steadied.

Each step wraps the result's decoder, so it holds after every correction too.
"""

from collections.abc import Sequence
from dataclasses import replace

from phonomark_algorithms import _ecg
from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Decisions, Doubt, Event, ResultTable, Segmentation, Track
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._methods.neural.frontend import RATE_HZ, as_heard
from phonomark_algorithms._methods.refinement.ecg_guide import EcgGuide
from phonomark_algorithms._methods.refinement.loudness import Loudness
from phonomark_algorithms._methods.refinement.steady_peaks import SteadyPeaks
from phonomark_algorithms._methods.rhythm.plausibility import is_like_breathing

__all__ = ["refined"]

_BREATHING = "Do not trust this rhythm: it may be breathing or other noise. If you hear a heart, mark one beat."
_LIKELY_MURMUR = "A murmur is likely: listen between the sounds"


def refined(result: Segmentation, sound: Track, ecg: Track | None, control: Control) -> Segmentation:
    """Return the result with steady peaks and, if the ECG is readable and belongs to the sound, its S1 by the ECG."""
    sound = Track(as_heard(sound.samples, sound.rate_hz), RATE_HZ)
    loudness, events, decoder = Loudness.of(sound), result.events, result._redecoder
    r_peaks = _ecg.find_r_peaks(ecg, control) if ecg and decoder else None
    if decoder and r_peaks and r_peaks.is_readable:
        guide = EcgGuide.of(decoder, events, r_peaks.peaks_s, loudness)
        if guide:
            decoder, events = guide, guide.decode(Decisions())
            result = replace(
                result, used_ecg=True, message="", repeats_bpm=None, own_doubts=_still_valid(result, events)
            )
    if r_peaks and not result.used_ecg:
        why = "It does not keep time with the sound" if r_peaks.is_readable else "No R peaks can be read in it"
        result = replace(result, tables=(*result.tables, ResultTable("The ECG was not used", ("Why",), ((why,),))))
    steady = SteadyPeaks.of(decoder, events, sound, loudness)
    events = steady.applied_to(events)
    if not (result.message or result.used_ecg) and is_like_breathing(events, sound):
        result = replace(result, message=_BREATHING)
    measures = measure(events)
    if not measures.murmur_location:
        was_sought = result.measures.murmur_location or (result.used_ecg and measures.t12_s)
        measures = replace(measures, murmur_location="none" if was_sought else None)
    return replace(result, events=events, measures=measures, _redecoder=steady if decoder else None)


def _still_valid(result: Segmentation, events: Sequence[Event]) -> tuple[Doubt, ...]:
    """Return the result's own doubts. Where the ECG swapped the names, they no longer say which phase is meant."""
    renamed = {(event.label, event.start_s) for event in result.events} - {(e.label, e.start_s) for e in events}
    starts_s = {start_s for _, start_s in renamed}
    return tuple(
        replace(doubt, reason=_LIKELY_MURMUR) if doubt.start_s in starts_s else doubt for doubt in result.own_doubts
    )

"""A small trained network, with a decoder that knows the heart cycle. Its card lies beside its weights."""

from dataclasses import dataclass, replace

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.settings import Spec, setting
from phonomark_algorithms._core.types import Decisions, IntermediateResult, Segmentation, Signal, Track
from phonomark_algorithms._doubts.recurring import RecurringFinder
from phonomark_algorithms._intervals.measures import measure
from phonomark_algorithms._intervals.spans import length_s
from phonomark_algorithms._methods.neural.decoder import Decoder
from phonomark_algorithms._methods.neural.frontend import as_heard
from phonomark_algorithms._methods.neural.network import STATE_RATE_HZ, shipped_networks, state_probabilities
from phonomark_algorithms._methods.neural.repetition import repetition_bpm
from phonomark_algorithms._methods.neural.unusable import saturated_spans
from phonomark_algorithms._methods.registry import Preset
from phonomark_algorithms._methods.rhythm import NAMING_SPEC, Candidates, Naming, name_sounds

_NO_HEART = "No heartbeat was heard in the recording. If you hear one, mark one beat."
_REPEATS = (
    "Something repeats about {:.0f} times a minute, but was not recognised as a heart. If it is one, mark one beat."
)


@dataclass(frozen=True)
class Settings:
    """How the sounds are named, and whether an ECG may help. `segment` applies the ECG."""

    naming: Naming = setting("rhythm", NAMING_SPEC)
    use_ecg: bool = setting(True, Spec("Use the ECG", "Lets the R peaks of a readable ECG settle S1 and the names."))


# No paper stands behind this method, so its presets are the same.
PRESETS: dict[Preset, Settings] = {"robust": Settings(), "paper": Settings()}


def run(samples: Signal, rate_hz: float, settings: Settings, control: Control) -> Segmentation:
    """Propose S1, S2, murmurs and gallops, each with its confidence, and the stretches with no heart to mark."""
    x = as_heard(samples, rate_hz)
    probabilities = state_probabilities(x, shipped_networks(), control.part(0, 0.85))
    finder = RecurringFinder(Track(samples, rate_hz))
    decoder = Decoder.of(probabilities, x, saturated_spans(samples, rate_hz), finder)
    message, repeats_bpm = "" if len(decoder.chain) else _NO_HEART, None
    if length_s(decoder.unusable) > decoder.duration_s / 2 and (
        repeats_bpm := repetition_bpm(finder.levels, decoder.unusable)
    ):
        message, decoder = _REPEATS.format(repeats_bpm), replace(decoder, unusable=decoder.saturated)
    events, doubts = decoder.events_and_doubts(Decisions())
    curves = _curves(probabilities)
    working = (IntermediateResult("What the network hears", curves),)
    control.step(0.9)
    if settings.naming == "rhythm" or not len(decoder.chain):
        # Murmurs were looked for, so their location is "none" where none is proposed.
        measures = measure(events)
        measures = replace(measures, murmur_location=measures.murmur_location or ("none" if measures.t11_s else None))
        result = Segmentation(events, measures, message, working=working, _redecoder=decoder)
        return replace(result, own_doubts=doubts, repeats_bpm=repeats_bpm)
    found = Candidates(*(decoder.chain[name] for name in ("start_s", "peak_s", "end_s", "presence")))
    envelope = Track(curves["S1"].samples + curves["S2"].samples, STATE_RATE_HZ)
    named = name_sounds(
        found, envelope, samples, rate_hz, settings.naming, extra_sounds=False, control=control.part(0.9, 1)
    )
    unusable = (event for event in events if event.label == "unusable")
    events = tuple(sorted((*named.events, *unusable), key=lambda event: event.peak_s))
    return replace(named, events=events, measures=measure(events), message=message or named.message, working=working)


def _curves(probabilities: Signal) -> dict[str, Track]:
    """Return the chances of S1, S2 and no heart as tracks, whose samples lie on the borders between frames."""
    on_borders = probabilities.copy()
    on_borders[1:] = (probabilities[:-1] + probabilities[1:]) / 2
    return {name: Track(on_borders[:, i].copy(), STATE_RATE_HZ) for name, i in (("S1", 0), ("S2", 2), ("no heart", 4))}

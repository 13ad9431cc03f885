"""The finder of recurring sounds, and the verdicts of `neural`: python -m benchmarks.recurring DATA

No open recordings have labels for clicks, snaps or gallops. So sensitivity is measured on synthetic sounds that are
added to real healthy hearts of the dev sets, from 4 to 16 dB below the louder of S1 and S2.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator

from benchmarks.murmurs import share
from phonomark_algorithms import Segmentation, Track, measure, segment
from phonomark_algorithms._beats import fold
from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._doubts import RecurringFinder
from phonomark_algorithms._intervals import BeatTable
from phonomark_algorithms._methods.neural.repetition import repetition_bpm
from phonomark_algorithms._signal.filters import band_pass
from training.corpus import index_of

TONES = {
    "click": ("S1", (0.09, 0.16), (100, 280), 0.006),
    "snap": ("S2", (0.07, 0.11), (100, 250), 0.006),
    "S3": ("S2", (0.12, 0.17), (30, 60), 0.019),
    "S4": ("S1", (-0.12, -0.075), (28, 55), 0.018),
}
"""The sound that each keeps time with, its delay in seconds, its pitch in Hz, and its width."""
MURMURS = {
    "early diastolic murmur": ("S2", (0.02, 0.25), (200, 600), (0.25, 0.04)),
    "presystolic murmur": ("S1", (-0.16, 0), (50, 200), (0.15, 0.45)),
}
"""The same, with start and end, band, and the height at its start and end."""
KINDS = (*TONES, *MURMURS)
SHORTEST_CYCLE_S = 0.58
"""A faster heart has no room for these textbook delays."""


def with_added(sound: Track, beats: BeatTable, kind: str, rng: Generator) -> Signal:
    """Return the recording with a synthetic sound of this kind in each beat."""
    peaks_s = {"S1": beats.s1_s, "S2": beats.s2_s[~np.isnan(beats.s2_s)]}
    heights = Track(np.abs(band_pass(sound.samples, sound.rate_hz, 25, 400)), sound.rate_hz)
    around_s = np.arange(-0.03, 0.03, 1 / sound.rate_hz)
    loudest = max(np.median(fold(heights, each_s, around_s).max(axis=1)) for each_s in peaks_s.values())
    anchor, delays_s, band_hz, shape = (TONES | MURMURS)[kind]
    time_s, added = np.arange(len(sound.samples)) / sound.rate_hz, np.zeros(len(sound.samples))
    delay_s, pitch_hz = rng.uniform(*delays_s), rng.uniform(*band_hz)
    for anchor_s in peaks_s[anchor]:
        if kind in TONES:
            away_s = time_s - anchor_s - rng.normal(delay_s, 0.004)
            added += rng.normal(1, 0.15) * np.exp(-0.5 * (away_s / shape) ** 2) * np.cos(2 * np.pi * pitch_hz * away_s)
        else:
            added += np.interp(time_s - anchor_s, delays_s, shape, left=0, right=0)
    if kind in MURMURS:
        turbulence = band_pass(rng.standard_normal(len(added)), sound.rate_hz, *band_hz)
        added *= turbulence / turbulence.std()
    return sound.samples + loudest * 10 ** (rng.uniform(-16, -4) / 20) * added


def mentions(result: Segmentation) -> bool:
    """Tell whether anything beyond S1 and S2 is proposed or asked about."""
    return bool(result.own_doubts or {event.label for event in result.events} - {"S1", "S2", "unusable"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds circor-dev and cinc-dev")
    data, rng, flags, turn = parser.parse_args().data, np.random.default_rng(0), defaultdict(list), 0
    for folder, suffix, group in (("circor-dev", "wav", "children"), ("cinc-dev", "flac", "adults")):
        for name, row in index_of(data / folder).items():
            sound = Track(*soundfile.read(data / folder / f"{name}.{suffix}"))
            result = segment(sound.samples, sound.rate_hz)
            flags[f"{group}: any message"].append(bool(result.message))
            flags[f"{group}: a cry or knock"].append(any(event.concern == "loud" for event in result.events))
            if rate_bpm := measure(result.events).heart_rate_bpm:
                found_bpm = repetition_bpm(
                    RecurringFinder(sound).levels, np.array([[0, len(sound.samples) / sound.rate_hz]])
                )
                flags["heard hearts that repeat without the network"].append(bool(found_bpm))
                if found_bpm:
                    flags["  of those, at its rate within 10%"].append(abs(found_bpm / rate_bpm - 1) < 0.1)
            if (row["class"] == "normal") if "class" in row else (row["murmur"] == "absent"):
                flags[f"healthy {group}: a recurring doubt"].append(
                    any(d.kind == "recurring" for d in result.own_doubts)
                )
                if (result.measures.t11_s or 0) > SHORTEST_CYCLE_S and result.measures.t12_s and not mentions(result):
                    for kind in (KINDS[turn % len(KINDS)], KINDS[(turn + len(KINDS) // 2) % len(KINDS)]):
                        altered = segment(with_added(sound, BeatTable(result.events), kind, rng), sound.rate_hz)
                        flags[f"added {kind}: proposed or asked about"].append(mentions(altered))
                    turn += 1
    for title, values in flags.items():
        print(f"{title}: {share(values)}")


if __name__ == "__main__":
    main()

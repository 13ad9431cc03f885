"""Examples for the murmur networks: real hearts as segmented, and altered copies."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.random import Generator

from phonomark_algorithms._core.types import PHASES, Event, Signal
from phonomark_algorithms._methods.neural.decoder import Decoder
from phonomark_algorithms._methods.neural.frontend import FRAME_RATE_HZ
from phonomark_algorithms._methods.neural.network import shipped_networks, state_probabilities
from phonomark_algorithms._methods.neural.pauses import Pauses, are_enough, pauses_between
from training.augment import with_quiet_pauses
from training.channels import gated, other_device, with_noise
from training.conditions import (
    Heart,
    clear_label_for_s4,
    gallop_delay,
    with_click,
    with_gallop,
    with_murmur,
    with_split,
)
from training.corpus import DIASTOLE, S1, S2, SYSTOLE, Labelled, labelled_power, read_signal
from training.rhythms import FINE, retimed, stretch_factors
from training.spectra import colour, mixed, raised

_STATE_OF = {"systole": SYSTOLE, "diastole": DIASTOLE}
_LONGEST_PAUSE_S = 2.2


@dataclass(frozen=True)
class Example:
    """Band power with its pauses, and the power of each murmur or gallop that was added to it."""

    power: Signal
    systoles: Pauses
    diastoles: Pauses
    added: dict[str, Signal] = field(default_factory=dict)
    """By "systole", "diastole", "S3" or "S4"."""

    @classmethod
    def of(cls, power: Signal, sounds_s: Signal, is_s2: np.ndarray, **added: Signal) -> "Example | None":
        """Return None where there are too few beats to judge."""
        sounds = [
            Event("S2" if second else "S1", start_s, (start_s + end_s) / 2, end_s)
            for (start_s, end_s), second in zip(sounds_s.tolist(), is_s2, strict=True)
        ]
        both = pauses_between(sounds, len(power) / FRAME_RATE_HZ)
        return cls(power, *both, added) if are_enough(*both) else None


def as_segmented(path: Path) -> Labelled:
    """Return the whole recording, labelled by the shipped segmenter."""
    x = read_signal(path)
    return labelled_by(Decoder.of(state_probabilities(x, shipped_networks()), x))


def labelled_by(decoder: Decoder) -> Labelled:
    """Label a recording with the decoder's chain of sounds."""
    chain, rows = decoder.chain, []
    for i, (start_s, end_s, is_s2) in enumerate(chain[["start_s", "end_s", "is_s2"]].tolist()):
        rows.append((start_s, end_s, S2 if is_s2 else S1))
        if i + 1 < len(chain) and chain["is_s2"][i + 1] != is_s2 and chain["start_s"][i + 1] < end_s + _LONGEST_PAUSE_S:
            rows.append((end_s, chain["start_s"][i + 1], DIASTOLE if is_s2 else SYSTOLE))
    return labelled_power(decoder.extras.power, np.array(rows))


def unaltered(recording: Labelled) -> Example | None:
    """Return the recording as it is."""
    sounds = np.flatnonzero(np.isin(recording.states, (S1, S2)))
    sounds_s = np.column_stack([recording.bounds[sounds], recording.bounds[sounds + 1]]) / FRAME_RATE_HZ
    return Example.of(recording.power, sounds_s, recording.states[sounds] == S2)


def altered(rng: Generator, recording: Labelled, noises: Signal, *, has_murmur: bool) -> Example | None:
    """Return a piece with another rate and device. A heart without a murmur may get one, or a gallop or a click."""
    frames = int(rng.uniform(180, 450) if rng.random() < 0.22 else rng.uniform(600, 1500))
    factors = stretch_factors(rng, np.diff(recording.bounds), recording.states) if rng.random() < 0.45 else 1.0
    power, fine_states = retimed(rng, recording, factors, frames)
    states, added = fine_states[FINE // 2 :: FINE], {}
    if not has_murmur and rng.random() < 0.12:
        power = with_quiet_pauses(rng, Heart(power, states))
    power = with_noise(rng, power, noises, rng.random() < 0.3, (-2.5, -0.7 if has_murmur else 0))
    if rng.random() < (0.2 if has_murmur else 0.35):
        power = other_device(rng, power, noises)
    power = raised(power, rng.normal(0, 0.4)) * colour(rng, 0.6)
    if rng.random() < 0.22:
        power = _with_extra_sound(rng, Heart(power, states), fine_states, added)
    if not has_murmur:
        phases = ((), ("systole",), ("diastole",), PHASES)[rng.choice(4, p=(0.66, 0.11, 0.18, 0.05))]
        for phase in phases:
            heart = Heart(power, states)
            murmur = with_murmur(rng, heart, _STATE_OF[phase], heart.sound_level * 10 ** rng.uniform(-2.2, 0.6))[1]
            added[phase] = _audible(rng, murmur, heart, _STATE_OF[phase])
            power = mixed(rng, power, added[phase])
    if rng.random() < 0.08:
        power = gated(rng, power)
    return Example.of(power, *_sounds_with_jitter(rng, fine_states), **added)


def _with_extra_sound(rng: Generator, heart: Heart, fine_states: np.ndarray, added: dict[str, Signal]) -> Signal:
    """Add a click, a split or a gallop. A gallop's own power is put in `added`."""
    kind = rng.choice(("S3", "S4", "click", "split"), p=(0.3, 0.25, 0.3, 0.15))
    if kind == "click":
        return with_click(rng, heart, heart.sound_level * 10 ** rng.uniform(-1, 0.6))
    if kind == "split":
        return with_split(rng, heart, rng.choice((S1, S2, S2)), rng.uniform(2.5, 8))
    sound = with_gallop(rng, heart, delay := gallop_delay(rng, kind), heart.sound_level * 10 ** rng.uniform(-1.2, 0.5))[
        1
    ]
    clear_label_for_s4(fine_states, delay)
    added[kind] = _audible(rng, sound, heart, DIASTOLE)
    return mixed(rng, heart.power, added[kind])


def _audible(rng: Generator, sound: Signal, heart: Heart, state: int) -> Signal:
    """Turn a sound up, if need be, until it stands at least 5 dB above its pause in some band."""
    total = sound.sum(axis=1)
    if not (total.any() and (heart.states == state).any()):
        return sound
    spectrum = np.average(sound, axis=0, weights=np.sqrt(total))
    background = np.median(heart.power[heart.states == state], axis=0) + 1e-5 * heart.sound_level
    over = (spectrum / background)[spectrum > 0.1 * spectrum.max()].max()
    return sound * max(1, rng.uniform(3.2, 10) / over)


def _sounds_with_jitter(rng: Generator, fine_states: np.ndarray) -> tuple[Signal, np.ndarray]:
    """Return the (start_s, end_s) of S1 and S2, as far off as the segmenter's may be, and which are S2."""
    starts = np.flatnonzero(np.diff(fine_states, prepend=-1))
    is_sound = np.isin(fine_states[starts], (S1, S2))
    sounds_s = np.column_stack([starts, np.append(starts[1:], len(fine_states))])[is_sound] / (FINE * FRAME_RATE_HZ)
    is_s2 = fine_states[starts][is_sound] == S2
    sounds_s += rng.normal(0, 0.005, (2, 2))[is_s2.astype(int)] + rng.normal(0, 0.002, sounds_s.shape)
    return np.maximum.accumulate(sounds_s.ravel()).reshape(-1, 2), is_s2

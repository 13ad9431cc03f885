"""Fit the models that tell a heart's rhythm from knocks and music: python -m training.fit_plausibility DATA

The hearts are real ones from circor-train and cinc-train, some cut short and some given another rhythm. A few
clean hearts, the knocks and the music are synthetic. Rewrites rhythm/plausibility_weights.py.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import optimize, special
from tqdm import tqdm

from phonomark_algorithms._core.types import Signal, Track
from phonomark_algorithms._intervals.beat_table import usual_systole_s
from phonomark_algorithms._intervals.timeline import s1_and_s2
from phonomark_algorithms._methods.rhythm import plausibility, plausibility_weights
from phonomark_algorithms._methods.segment import segment
from phonomark_algorithms._signal.hum import without_hum
from training import non_hearts
from training.tune_rhythm import read_labelled
from training.variations import RATE_HZ, varied

Clues = dict[str, float]

HEARTS_A_SET = 350
CLEAN_HEARTS = 80
IMPOSTORS_A_KIND = 300
WARNED_HEARTS = 0.008
"""The share of the hearts that each model may warn of."""
RIDGE = 0.002


def clues_of(samples: Signal, random: Generator) -> Clues | None:
    """Return the clues of the rhythm that HHA or SSE finds, or None if it finds too little to judge."""
    sounds = s1_and_s2(segment(samples, RATE_HZ, random.choice(("hha", "sse"))).events)
    sound = Track(without_hum(samples, RATE_HZ), RATE_HZ)
    return plausibility.clues(sounds.peaks_s, sounds.are("S2"), sound) if len(sounds.items) >= 3 else None


def hearts(data: Path, random: Generator) -> Iterator[Signal]:
    """Yield labelled recordings: half of them whole, a quarter as short clips and a quarter with changes."""
    for folder in ("circor-train", "cinc-train"):
        for labels in random.choice(sorted((data / folder).glob("*.tsv")), HEARTS_A_SET, replace=False):
            recording, way = read_labelled(labels.with_suffix(".flac")), random.integers(4)
            if len(recording.rows) < 16:
                continue
            if way == 0:
                yield recording.samples[round(recording.rows[0, 0] * RATE_HZ) :][: random.integers(2500, 6000)]
            else:
                yield ((way == 1 and varied(recording, random)) or recording).samples


def clean_heart(random: Generator) -> Signal:
    """Return a synthetic heart of pure tones in near silence, as teaching recordings have. It is no music."""
    time_s, cycle_s = np.arange(random.integers(3000, 12_000)) / RATE_HZ, random.uniform(0.45, 1.3)
    samples = 10 ** random.uniform(-3.5, -1.7) * random.standard_normal(len(time_s))
    is_damped, systole_s = random.random() < 0.3, usual_systole_s(cycle_s) * random.uniform(0.9, 1.15)
    for first_s, height in ((0.2, 1), (0.2 + systole_s, random.uniform(0.5, 1.2))):
        since_s = (time_s - first_s + 0.1) % cycle_s - 0.1
        widths = since_s / random.uniform(0.012, 0.035)
        envelope = np.exp(-np.abs(widths)) * (widths > 0) if is_damped else np.exp(-(widths**2))
        samples += height * envelope * np.sin(2 * np.pi * random.uniform(40, 140) * since_s)
    return samples


def impostors(kind: str, random: Generator) -> Iterator[Signal]:
    """Yield synthetic recordings of one kind, from 5 to 15 s long."""
    makers = {"knocks": (non_hearts.knocks, non_hearts.knocks, non_hearts.rustling), "music": (non_hearts.music,)}[kind]
    for number in range(IMPOSTORS_A_KIND):
        yield makers[number % len(makers)](random, random.uniform(5, 15))


def fit(real: list[Clues], false: list[Clues]) -> Clues:
    """Return the weights of one model. No clue but the number of sounds may speak for a heart by being odd."""
    names = list(real[0])
    table = np.array([[clues[name] for name in names] for clues in real + false])
    signs = np.repeat([-1.0, 1.0], [len(real), len(false)])
    is_constant = np.array(names) == "constant"
    scale = np.where(is_constant, 1, table.std(axis=0) + 1e-9)

    def loss(weights: Signal) -> float:
        return -special.log_expit(signs * (table / scale @ weights)).mean() + RIDGE * np.sum(weights[~is_constant] ** 2)

    bounds = [(None, None) if name in ("constant", "few sounds") else (0, None) for name in names]
    weights = optimize.minimize(loss, np.zeros(len(names)), bounds=bounds).x / scale
    weights[is_constant] -= np.quantile(table[: len(real)] @ weights, 1 - WARNED_HEARTS)
    return {name: round(weight, 3) for name, weight in zip(names, weights.tolist(), strict=True) if abs(weight) > 0.01}


def write_weights(models: dict[str, Clues]) -> None:
    lines = ['"""The log odds that each clue adds against a heart. Written by training/fit_plausibility.py."""\n']
    lines.append("WEIGHTS = {")
    for kind, weights in models.items():
        lines += [f'    "{kind}": {{', *(f'        "{name}": {value},' for name, value in weights.items()), "    },"]
    Path(plausibility_weights.__file__).write_text("\n".join([*lines, "}\n"]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds circor-train and cinc-train")
    data, random = parser.parse_args().data, np.random.default_rng(0)

    def described(recordings: Iterator[Signal], title: str) -> list[Clues]:
        return [clues for samples in tqdm(recordings, title, disable=None) if (clues := clues_of(samples, random))]

    real = described(hearts(data, random), "hearts")
    real += described((clean_heart(random) for _ in range(CLEAN_HEARTS)), "clean hearts")
    write_weights({kind: fit(real, described(impostors(kind, random), kind)) for kind in plausibility.WARNINGS})


if __name__ == "__main__":
    main()

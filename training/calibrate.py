"""Fit the confidence to the shipped weights: python -m training.calibrate DATA --out COEFFICIENTS.json"""

import argparse
import json
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy import optimize, special

from phonomark_algorithms._dsp import resample
from phonomark_algorithms._neural.confidence import clues
from phonomark_algorithms._neural.frontend import RATE_HZ
from phonomark_algorithms._segment import segment
from phonomark_algorithms._types import Signal
from training.noises import LENGTH, breathing, knocks, rubbing, speech, steady
from training.reference import Reference, references

RIDGE = 2.0


def with_noise(rng: Generator, x: Signal) -> Signal:
    """Experts labelled only the clean stretches, so the confidence has to learn about noisy ones from copies."""
    kind = rng.choice((steady, rubbing, breathing, knocks, speech))
    noise = np.concatenate([kind(rng) for _ in range(1 + len(x) // LENGTH)])[: len(x)]
    return x + noise / noise.std() * np.abs(x).mean() * 10 ** rng.uniform(-0.3, 0.6)


def judged(reference: Reference, x: Signal) -> tuple[dict[str, Signal], Signal]:
    """Return the clues of the proposals in annotated time, and 1 for each that is right."""
    segmentation = segment(x, RATE_HZ)
    outcomes = reference.compare(segmentation.events).outcomes
    verdicts = {outcome.found.peak_s: outcome.kind == "hit" for outcome in outcomes if outcome.found}
    if not verdicts:
        return {}, np.zeros(0)
    chain = segmentation._redecoder.chain
    is_judged = np.isin(chain["peak_s"], list(verdicts))
    right = np.array([verdicts[peak_s] for peak_s in chain["peak_s"][is_judged]], dtype=float)
    return {name: clue[is_judged] for name, clue in clues(chain).items()}, right


def logistic_fit(table: Signal, right: Signal) -> Signal:
    """Maximise the likelihood, with a small ridge on all but the constant in the first column."""

    def loss(coefficients: Signal) -> tuple[float, Signal]:
        odds, shrunk = table @ coefficients, np.append(0, coefficients[1:])
        value = np.sum(np.logaddexp(0, odds) - right * odds) + RIDGE * shrunk @ shrunk
        return value, table.T @ (special.expit(odds) - right) + 2 * RIDGE * shrunk

    return optimize.minimize(loss, np.zeros(table.shape[1]), jac=True).x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds circor-train")
    parser.add_argument("--out", type=Path, required=True)
    args = parser.parse_args()
    rng, recordings = np.random.default_rng(0), []
    for reference in references(args.data, "validation"):
        x = resample(*soundfile.read(reference.path), RATE_HZ)
        recordings += [pair for copy in (x, with_noise(rng, x)) if len((pair := judged(reference, copy))[1])]
    table = np.vstack([np.column_stack(list(found.values())) for found, _ in recordings])
    coefficients = logistic_fit(table, np.concatenate([right for _, right in recordings]))
    named = dict(zip(recordings[0][0], coefficients.round(4).tolist(), strict=True))
    args.out.write_text(json.dumps(named, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

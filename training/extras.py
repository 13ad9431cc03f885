"""Train the murmur networks: python -m training.extras DATA --out FOLDER

Each of the four networks leaves out a quarter of the people, and is judged on them. Sets b and c of PhysioNet 2016
are left out of all, so that they can test other devices.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from scipy import special

from phonomark_algorithms._core.types import Signal
from phonomark_algorithms._methods.neural import murmurs
from training.corpus import FOLDS, Labelled, folds_of, index_of
from training.curves import logistic_fit
from training.murmurs import Row, phase_logits, train_murmur_network
from training.noises import noise_bank
from training.pause_examples import altered, as_segmented, unaltered
from training.phantoms import phantom

EXAMPLES = 30_000
FALSE_DIASTOLIC_MURMURS = 0.005
"""The share of healthy recordings that may get one. No labels say how common it really is."""
_SHARES = {"murmur": 0.2, "no murmur": 0.52, "healthy adult": 0.22, "synthetic": 0.06}


@dataclass(frozen=True)
class Source:
    """A recording to make examples from."""

    recording: Labelled
    kind: str
    fold: int
    has_murmur: tuple[bool, bool] = (False, False)


def sources_in(data: Path, segmenter: Callable[[Path], Labelled]) -> list[Source]:
    """Return the recordings that are known to have a murmur or to have none, if beats are found in them."""
    sources = []
    for folder in (data / "circor-train", data / "cinc-train"):
        for name, row in index_of(folder).items():
            if "source" in row:
                kind = "healthy adult" if row["class"] == "normal" and row["source"] not in "bc" else None
            else:
                kind = {"present": "murmur", "absent": "no murmur"}.get(row["murmur"])
            if kind and unaltered(recording := segmenter(folder / f"{name}.flac")):
                has_murmur = bool(row.get("systolic_timing")), bool(row.get("diastolic_timing"))
                sources.append(Source(recording, kind, folds_of(folder)[name], has_murmur))
    return sources


def make_rows(rng: Generator, sources: list[Source], count: int) -> list[tuple[Row, int]]:
    """Return the networks' rows, each with its fold."""
    noises, kinds = noise_bank(rng, 450), [source.kind for source in sources]
    chances = np.array([_SHARES[kind] / kinds.count(kind) for kind in kinds])
    rows = []
    for place in rng.choice(len(sources), count, p=chances / chances.sum()):
        source = sources[place]
        if example := altered(rng, source.recording, noises, has_murmur=source.kind == "murmur"):
            rows.append((Row.of(example, source.has_murmur), source.fold))
    return rows


def fit_murmurs(rows: list[tuple[Row, int]], sources: list[Source]) -> dict[str, np.ndarray]:
    """Train a network without each fold, and calibrate all by what they say of the recordings that they never saw."""
    real = [(Row.of(unaltered(source.recording), source.has_murmur), source.fold) for source in sources]
    inputs, folds = torch.from_numpy(np.stack([row.inputs for row, _ in real])), np.array([fold for _, fold in real])
    networks, logits = [], np.zeros((len(real), 2))
    for fold in range(FOLDS):
        networks.append(train_murmur_network([row for row, other in rows + real if other != fold]))
        with torch.no_grad():
            logits[folds == fold] = phase_logits(networks[-1](inputs[folds == fold])).numpy()
    kinds = np.array([source.kind for source in sources])
    is_circor = np.isin(kinds, ("murmur", "no murmur"))
    offset, scale = logistic_fit(logits[is_circor, :1], kinds[is_circor] == "murmur", np.ones(is_circor.sum()))
    highest_healthy = np.quantile(logits[kinds != "murmur", 1], 1 - FALSE_DIASTOLIC_MURMURS)
    lines = np.array([(scale, offset), (1, min(special.logit(murmurs.PROPOSED_FROM) - highest_healthy, 0))])
    _print_murmur_figures(special.expit(logits * lines[:, 0] + lines[:, 1]), kinds)
    weights = {}
    for fold, network in enumerate(networks):
        layers = network.exported()
        layers["head.weight"][..., ::2] *= lines[:, 0]
        layers["head.bias"][::2] = layers["head.bias"][::2] * lines[:, 0] + lines[:, 1]
        weights |= {f"without fold {fold}/{name}": values for name, values in layers.items()}
    return weights


def _print_murmur_figures(chances: Signal, kinds: np.ndarray) -> None:
    for kind in dict.fromkeys(kinds):
        highest = chances[kinds == kind].max(axis=1)
        proposed, likely = (np.mean(highest >= least) for least in (murmurs.PROPOSED_FROM, murmurs.LIKELY_FROM))
        print(f"{kind}, {len(highest)} recordings: proposed in {proposed:.1%}, likely in {likely - proposed:.1%} more")


def main(segmenter: Callable[[Path], Labelled] = as_segmented) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds circor-train and cinc-train")
    parser.add_argument("--out", type=Path, required=True, help="gets segmenter-murmurs.npz")
    args = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng, real = np.random.default_rng(0), sources_in(args.data, segmenter)
    rows = make_rows(rng, real + [Source(phantom(rng), "synthetic", -1) for _ in range(400)], EXAMPLES)
    np.savez_compressed(args.out / "segmenter-murmurs.npz", **fit_murmurs(rows, real))


if __name__ == "__main__":
    main()

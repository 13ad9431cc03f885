"""Train the segmenter: python -m training.train DATA --out WEIGHTS.npz"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn, update_bn

from phonomark_algorithms._neural.frontend import features
from training.augment import example
from training.corpus import UNKNOWN, Labelled, adult_rows, adult_training_split, circor_rows, circor_split, labelled
from training.model import UNet
from training.muon import Muon
from training.noises import noise_bank
from training.phantoms import phantom

SEED = 0
STEPS = 7_500
BATCH = 16
RATE = 3e-3
ADULT_SHARE = 0.14
PHANTOM_SHARE = 0.1
_AVERAGE_EVERY = 10


def read_corpus(data: Path) -> tuple[list[Labelled], list[Labelled], list[Labelled], list[Labelled]]:
    """Return children to learn from, children to choose by, and the same two parts of the adults."""
    children = ([labelled(path, circor_rows(path)) for path in part] for part in circor_split(data))
    adults = ([labelled(path, adult_rows(path)) for path in part] for part in adult_training_split(data))
    return tuple([recording for recording in part if recording.states.any()] for part in (*children, *adults))


def batches(children: list[Labelled], adults: list[Labelled]) -> Iterator[tuple[Tensor, Tensor]]:
    """Draw recordings by the root of their labelled time, so that short, hard ones are not drowned."""
    rng = np.random.default_rng(SEED)
    noises = noise_bank(rng, 2200)
    phantoms = [phantom(rng) for _ in range(2000)]
    chances = []
    parts = (children, 1 - ADULT_SHARE - PHANTOM_SHARE), (adults, ADULT_SHARE), (phantoms, PHANTOM_SHARE)
    for part, share in parts:
        roots = np.sqrt([np.diff(recording.bounds)[recording.states != UNKNOWN].sum() for recording in part])
        chances += list(share * roots / roots.sum())
    recordings = children + adults + phantoms
    while True:
        examples = [example(rng, recordings[i], noises) for i in rng.choice(len(recordings), BATCH, p=chances)]
        inputs, targets = zip(*examples, strict=True)
        yield torch.from_numpy(np.stack(inputs)), torch.from_numpy(np.stack(targets))


def cross_entropy(logits: Tensor, targets: Tensor) -> Tensor:
    return -(targets * logits.float().log_softmax(dim=-1)).sum() / targets.sum()


@torch.no_grad()
def frame_accuracy(network: UNet, recordings: list[Labelled]) -> float:
    """Return the share of labelled frames whose likeliest state is right."""
    right = []
    for recording in recordings:
        inputs = features(recording.power[: len(recording.power) // 16 * 16])
        found = network(torch.from_numpy(inputs)[None])[0].argmax(dim=-1).numpy() + 1
        states = recording.states[np.searchsorted(recording.bounds, 2 * np.arange(len(found)) + 1) - 1]
        right.append((found == states)[states != UNKNOWN])
    return float(np.concatenate(right).mean())


def optimisers(network: UNet) -> list[torch.optim.Optimizer]:
    filters = [parameter for parameter in network.parameters() if parameter.ndim == 4]
    others = [parameter for parameter in network.parameters() if parameter.ndim < 4]
    return [Muon(filters, RATE, weight_decay=0.1), torch.optim.AdamW(others, RATE, weight_decay=0.0, fused=True)]


def train(stream: Iterator[tuple[Tensor, Tensor]], steps: int) -> UNet:
    """Return the moving average of the weights, under a rate that warms up and then falls in a line."""
    network = UNet().to(memory_format=torch.channels_last)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(1 - _AVERAGE_EVERY / (0.06 * steps)))
    both = optimisers(network)
    losses, started = [], time.monotonic()
    for step, (inputs, targets) in zip(range(1, steps + 1), stream, strict=False):
        with torch.autocast("cpu", torch.bfloat16):
            loss = cross_entropy(network(inputs), targets)
        network.zero_grad()
        loss.backward()
        for optimiser in both:
            optimiser.param_groups[0]["lr"] = RATE * min(step / 150, 1.02 - step / steps)
            optimiser.step()
        losses.append(loss.item())
        if step % _AVERAGE_EVERY == 0:
            average.update_parameters(network)
        if step % 250 == 0:
            print(f"step {step}: loss {np.mean(losses[-250:]):.4f}, {time.monotonic() - started:.0f} s", flush=True)
    update_bn((next(stream) for _ in range(100)), average.module)
    return average.module.eval()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds circor-train and adult-ecg")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=STEPS)
    args = parser.parse_args()
    torch.manual_seed(SEED)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    children, other_children, adults, other_adults = read_corpus(args.data)
    network = train(batches(children, adults), args.steps)
    np.savez_compressed(args.out, **network.exported())
    for name, part in (("children", other_children), ("adults", other_adults)):
        print(f"frame accuracy on {len(part)} validation recordings of {name}: {frame_accuracy(network, part):.4f}")


if __name__ == "__main__":
    main()

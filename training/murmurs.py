"""The murmur network in torch, and its training. `_methods/neural/murmurs.py` computes the same in numpy."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy import special
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from phonomark_algorithms._core.types import PHASES, Signal
from phonomark_algorithms._methods.neural.murmurs import PLACES, SOUND_PLACES, place_borders_s, typical_beat
from phonomark_algorithms._methods.neural.pauses import mean_power
from training.model import Convolution, Residual, exported_layers
from training.pause_examples import Example

_FEATURES, _WIDTH = 51, 32
_PLACE_COUNT = PLACES["diastole"].stop
_BATCH, _STEPS, _LEARNING_RATE = 64, 1800, 4e-3
_EDGE_HEIGHT = 0.3
"""A synthetic murmur's edges lie where its amplitude is this share of its greatest."""


@dataclass(frozen=True)
class Row:
    """One example, as the network's input and targets."""

    inputs: Signal
    has_murmur: tuple[bool, bool]
    """In systole and in diastole."""
    covered: Signal
    """For each place, whether a murmur covers it; NaN where that is not known."""

    @classmethod
    def of(cls, example: Example, has_real_murmur: tuple[bool, bool]) -> "Row":
        covered = np.full(_PLACE_COUNT, np.nan, np.float32)
        for phase, pauses in zip(PHASES, (example.systoles, example.diastoles), strict=True):
            if phase in example.added:
                power = mean_power(example.added[phase], place_borders_s(pauses.whole_s, phase))[:, SOUND_PLACES:]
                height = np.sqrt(power.sum(axis=2)).mean(axis=0)
                covered[PLACES[phase]] = special.expit(20 * (height / height.max() - _EDGE_HEIGHT))
        has_murmur = tuple(real or phase in example.added for real, phase in zip(has_real_murmur, PHASES, strict=True))
        return cls(typical_beat(example.power, example.systoles, example.diastoles), has_murmur, covered)


class MurmurNetwork(nn.Module):
    """Convolutions along the places of the typical beat, with a learned offset for each place."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.head = Convolution(_FEATURES, _WIDTH, 3), Convolution(_WIDTH, 2 * len(PHASES), 1)
        self.near, self.far = Residual(_WIDTH), Residual(_WIDTH, (4, 8))
        self.places = nn.Parameter(torch.zeros(_PLACE_COUNT, _WIDTH))

    def forward(self, inputs: Tensor) -> Tensor:
        """Map (batch, place, feature) to (batch, place, output): evidence and cover, for each phase in turn."""
        x = (self.first(inputs[:, None].permute(0, 3, 1, 2)) + self.places.T[:, None]).relu()
        return self.head(self.far(self.near(x)))[:, :, 0].transpose(1, 2)

    def exported(self) -> dict[str, np.ndarray]:
        """Return the weights as the package ships them."""
        return exported_layers(self) | {"places": self.places.detach().numpy().astype(np.float16)}


def phase_logits(outputs: Tensor) -> Tensor:
    """Return (batch, phase) log odds of a murmur."""
    return torch.stack([outputs[:, PLACES[phase], 2 * i].mean(dim=1) for i, phase in enumerate(PHASES)], dim=1)


def train_murmur_network(rows: list[Row], steps: int = _STEPS) -> MurmurNetwork:
    """Fit the verdict on each phase, and the places that synthetic murmurs cover."""
    inputs, covered = (torch.from_numpy(np.stack([getattr(row, n) for row in rows])) for n in ("inputs", "covered"))
    has_murmur = torch.tensor([row.has_murmur for row in rows], dtype=torch.float32)
    is_diastole = torch.arange(_PLACE_COUNT) >= PLACES["systole"].stop
    network = MurmurNetwork().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), _LEARNING_RATE, weight_decay=0.1, fused=True)
    for step in range(1, steps + 1):
        batch = torch.randint(len(rows), (_BATCH,))
        outputs, is_known = network(inputs[batch]), ~covered[batch].isnan()
        cover = torch.where(is_diastole, outputs[:, :, 3], outputs[:, :, 1])
        loss = binary_cross_entropy_with_logits(phase_logits(outputs), has_murmur[batch])
        loss += binary_cross_entropy_with_logits(cover[is_known], covered[batch][is_known], reduction="sum") / 1000
        optimiser.zero_grad()
        loss.backward()
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(step / 50, 1.01 - step / steps)
        optimiser.step()
    return network.eval()

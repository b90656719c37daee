"""The loss and the optimiser, which training from scratch and teaching share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.training.unet import UNet

_MOMENTUM = 0.9
_QUINTIC = (3.4445, -4.775, 2.0315)


@dataclass(frozen=True, eq=False)
class Batch:
    """Crops as (n, channels, y, x), with their labels as (n, 1, y, x)."""

    grey: Tensor
    cover: Tensor
    centreline: Tensor
    known: Tensor

    @classmethod
    def of(cls, crops: Sequence[Greys], device: str = "cpu") -> "Batch":
        """From crops whose last three channels are the labels."""
        values = torch.from_numpy(np.stack(crops)).to(device)
        return cls(*(part.contiguous() for part in values.split([values.shape[1] - 3, 1, 1, 1], dim=1)))


def turned(crop: Greys, rng: np.random.Generator) -> Greys:
    """One of the eight turns and mirror images of a square crop."""
    return np.rot90(crop[..., :: rng.choice([-1, 1])], int(rng.integers(4)), axes=(1, 2))


def vessel_loss(logits: Tensor, batch: Batch, centreline_weight: float) -> Tensor:
    """Cross-entropy, Dice, and the share of the centrelines that is missed (skeleton recall; Kirchhoff et al. 2024).

    The last counts a vessel by its length, so that a gap in a capillary costs as much as one in a trunk.
    """
    known, cover, axes = batch.known, batch.cover * batch.known, (1, 2, 3)
    entropy = functional.binary_cross_entropy_with_logits(logits, batch.cover, known, reduction="sum")
    found = logits.sigmoid() * known
    dice = (2 * (found * cover).sum(axes) + 30) / ((found * found + cover * cover).sum(axes) + 30)
    missed = ((1 - found) * batch.centreline).sum(axes) / (batch.centreline.sum(axes) + 60)
    return 2 * entropy / known.sum().clamp(min=1) + (1 - dice).mean() + centreline_weight * missed.mean()


class Optimiser:
    """Muon (Jordan et al. 2024) for the inner convolutions, and Adam for the rest.

    Muon steps along the momentum with all its singular values set to one. Here a step is a share of the weights' own
    norm, which stays as it is, so one rate serves with and without batch normalisation. PyTorch's own Muon takes no
    convolutions, and works in bfloat16, which most processors emulate slowly.
    """

    def __init__(self, network: UNet) -> None:
        named = dict(network.named_parameters())
        self.kernels = [named.pop(name) for name in list(named) if name.endswith("convolve.weight")]
        self.momenta = [torch.zeros_like(kernel) for kernel in self.kernels]
        self.adam = torch.optim.Adam(named.values(), betas=(0.9, 0.98))
        self.network = network

    def step(self, loss: Tensor, rate: float) -> None:
        self.network.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), 2.0, foreach=True)
        self.adam.param_groups[0]["lr"] = rate / 4
        self.adam.step()
        with torch.no_grad():
            for kernel, momentum in zip(self.kernels, self.momenta, strict=True):
                assert kernel.grad is not None
                momentum.lerp_(kernel.grad, 1 - _MOMENTUM)
                direction = _orthogonalised(kernel.grad.lerp(momentum, _MOMENTUM).flatten(1)).view(kernel.shape)
                norm = kernel.norm()
                kernel.sub_(direction * (rate * norm / (direction.norm() + 1e-12)))
                kernel.mul_(norm / kernel.norm())


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """For a while, compute on so many threads, and take subnormal numbers, which are very slow, for zero."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(before)


def rate_at(progress: float, peak: float) -> float:
    """A short warm-up, and then a straight fall to nothing."""
    return peak * min(progress / 0.03 + 0.02, 1.0) * (1 - progress)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """By a Newton-Schulz iteration."""
    a, b, c = _QUINTIC
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(4):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix

"""Train the shipped U-Nets from scratch, on synthetic micrographs alone."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from angioglyph.imaging.arrays import Greys
from angioglyph.imaging.segmentation.learned.inputs import LIMIT, grey_range, slabs_at
from angioglyph.imaging.segmentation.learned.model import SHIPPED
from angioglyph.imaging.synthesis import Micrograph, draw_micrograph
from angioglyph.imaging.training.fitting import Batch, Optimiser, on_threads, rate_at, turned, vessel_loss
from angioglyph.imaging.training.onnx_files import exported
from angioglyph.imaging.training.unet import UNet
from angioglyph.metrics import Network
from angioglyph.metrics.support import versions

_SHAPES = {2: (1, 192, 192), 3: (12, 192, 192)}
_POOLS = {2: 3000, 3: 300}  # micrographs to draw crops from; fresh ones keep replacing them
_FRESH = {2: 1.0, 3: 0.3}  # micrographs a step
_RATES = {2: 0.012, 3: 0.01}
_BRANCH = 0.4  # of the flat U-Net's steps; the one for stacks starts from it as it is then
_LATE = 0.6  # of the steps; from here on the normalisation is fixed, and the crops are whole micrographs
_EARLY_CROPS, _EARLY_SIDE, _LATE_PIXELS = 8, 128, 150_000
_CENTRELINE_WEIGHT = 0.15
_INVERTED = 0.13  # of the crops, which teach only the polarity


def shipped_files(steps: Mapping[int, int], seed: int, networks: Sequence[Network]) -> Iterator[tuple[str, bytes]]:
    """The name and content of each shipped file. On one thread, the same seed gives the same weights."""
    start = None
    for ndim, count in steps.items():
        with on_threads(1), torch.random.fork_rng(devices=[]):
            for done, network in enumerate(_training(ndim, count, seed, networks, start), 1):
                if ndim == 2 and done == math.ceil(_BRANCH * count):
                    start = copy.deepcopy(network)
        record = {"steps": count, "seed": seed, "versions": versions("torch")}
        yield SHIPPED[ndim].name, exported(network, ndim, record)


def _training(ndim: int, steps: int, seed: int, networks: Sequence[Network], start: UNet | None) -> Iterator[UNet]:
    """The U-Net for flat images or for stacks, after each step. The latter may `start` from the former."""
    rng = np.random.default_rng([seed, ndim])
    torch.manual_seed(seed)
    network = UNet(ndim)
    if start is not None:
        _inherit(network, start)
    network.to(memory_format=torch.channels_last)
    optimiser, side = Optimiser(network), _SHAPES[ndim][-1]
    for step, pool in zip(range(steps), _pools(ndim, steps, rng, networks), strict=False):
        is_late = step >= _LATE * steps
        network.train(not is_late)
        count, size = (_LATE_PIXELS // side**2, side) if is_late else (_EARLY_CROPS, _EARLY_SIDE)
        batch = Batch.of([_crop(pool[rng.integers(len(pool))], size, ndim, rng) for _ in range(count)])
        signs = torch.from_numpy(np.where(rng.random((count, 1, 1, 1)) < _INVERTED, -1, 1).astype(np.float32))
        vessel, polarity = network(batch.grey * signs)
        upright = Batch(batch.grey, batch.cover, batch.centreline * (signs > 0), batch.known * (signs > 0))
        loss = vessel_loss(vessel, upright, _CENTRELINE_WEIGHT) + 0.1 * _polarity_loss(polarity, batch, signs)
        optimiser.step(loss, rate_at(step / steps, _RATES[ndim]))
        yield network


def _inherit(network: UNet, flat: UNet) -> None:
    """Begin with the weights for flat images, and with faint ones for the neighbouring slices."""
    state = flat.state_dict()
    name = "encoder.0.0.convolve.weight"
    first = network.state_dict()[name]
    first *= 0.2 * state[name].std() / first.std()
    first[:, : state[name].shape[1]] = state[name]
    network.load_state_dict({**state, name: first})


def _pools(ndim: int, steps: int, rng: np.random.Generator, networks: Sequence[Network]) -> Iterator[list[Micrograph]]:
    def fresh() -> Micrograph:
        drawn = draw_micrograph(_SHAPES[ndim], rng, networks)
        offset, scale = grey_range(drawn.grey[:, ::2, ::2])
        return replace(drawn, grey=((drawn.grey - offset) / scale).clip(-LIMIT, LIMIT))

    pool = [fresh() for _ in range(min(_POOLS[ndim] // 3, steps))]
    while True:
        if rng.random() < _FRESH[ndim]:
            pool = [*pool[1 - _POOLS[ndim] :], fresh()]
        yield pool


def _crop(micrograph: Micrograph, size: int, ndim: int, rng: np.random.Generator) -> Greys:
    n_slices, height, width = micrograph.grey.shape
    y, x = rng.integers(height - size + 1), rng.integers(width - size + 1)
    order = slice(None, None, rng.choice([-1, 1]))
    window = (order, slice(y, y + size), slice(x, x + size))
    grey, z = micrograph.grey[window], int(rng.integers(n_slices))
    if ndim == 3 and rng.random() < 0.08:  # a stack of a few slices
        first = max(z - int(rng.integers(3)), 0)
        slabs = slabs_at(lambda k: grey[first + k], z - first, min(z + int(rng.integers(1, 4)), n_slices) - first, ndim)
    else:
        slabs = slabs_at(grey.__getitem__, z, n_slices, ndim)
    if rng.random() < 0.6:  # a part of a larger image, whose range is not its own
        slabs = slabs * np.float32(np.exp(rng.normal(-0.4, 0.6))) + np.float32(rng.normal(0, 0.3))
    labels = [label[window][z] for label in (micrograph.cover, micrograph.centreline, micrograph.known)]
    return turned(np.concatenate([slabs, labels]), rng)


def _polarity_loss(logits: Tensor, batch: Batch, signs: Tensor) -> Tensor:
    """Near a vessel the answer is the crop's polarity, and far from any it is even odds."""
    near = (20 * functional.avg_pool2d(functional.avg_pool2d(batch.cover * batch.known, 16), 3, 1, 1)).clamp(max=1)
    weights = torch.where(signs > 0, 0.5 / (1 - _INVERTED), 0.5 / _INVERTED).expand_as(logits)
    return functional.binary_cross_entropy_with_logits(logits, 0.5 + 0.49 * signs * near, weights)

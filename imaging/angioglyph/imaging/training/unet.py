"""A small U-Net (Ronneberger, Fischer and Brox 2015) that works at half resolution and answers at full resolution."""

import itertools

import torch
from torch import Tensor, nn
from torch.nn import functional

from angioglyph.imaging.segmentation.learned.inputs import SLABS

_WIDTHS = (24, 32, 48, 64, 64)  # channels at 1/2, 1/4, 1/8, 1/16 and 1/32 of the resolution
_DECODER_DEPTHS = (1, 2, 2, 1)
_LEAST_SPREAD = 1e-3


class Convolution(nn.Module):
    """A convolution, batch normalisation unless that has been folded into it, and a rectifier."""

    def __init__(self, n_in: int, n_out: int, size: int = 3, stride: int = 1) -> None:
        super().__init__()
        self.convolve = nn.Conv2d(n_in, n_out, size, stride, (size - 1) // 2, bias=False)
        self.normalise: nn.Module = nn.BatchNorm2d(n_out, momentum=0.02)

    def forward(self, values: Tensor) -> Tensor:
        return functional.relu(self.normalise(self.convolve(values)), inplace=True)

    def fold(self) -> None:
        if isinstance(self.normalise, nn.BatchNorm2d):
            self.convolve = nn.utils.fuse_conv_bn_eval(self.convolve.eval(), self.normalise.eval())
            self.convolve.requires_grad_()
            self.normalise = nn.Identity()


class UNet(nn.Module):
    """From (n, channels, y, x) standardised grey values to two maps of log-odds.

    The first says for each pixel that it lies in a bright vessel. The second says for each square of 16 pixels that
    the vessels near by are bright and not dark.
    """

    def __init__(self, ndim: int) -> None:
        super().__init__()
        first, *_ = _WIDTHS
        pairs = list(itertools.pairwise(_WIDTHS))
        self.encoder = nn.ModuleList(
            [nn.Sequential(Convolution(len(SLABS[ndim]) + 2, first, 4, 2), Convolution(first, first))]
            + [nn.Sequential(Convolution(fine, coarse, 3, 2), Convolution(coarse, coarse)) for fine, coarse in pairs]
        )
        self.narrow = nn.ModuleList([Convolution(coarse, fine, 1) for fine, coarse in pairs])
        self.decoder = nn.ModuleList(
            nn.Sequential(*(Convolution(width, width) for _ in range(depth)))
            for width, depth in zip(_WIDTHS, _DECODER_DEPTHS, strict=False)
        )
        self.vessel = nn.Conv2d(first, 4, 3, padding=1)
        self.polarity = nn.Conv2d(_WIDTHS[3], 1, 1)

    def forward(self, grey: Tensor) -> tuple[Tensor, Tensor]:
        values, levels = _contrasts(grey).contiguous(memory_format=torch.channels_last), []
        for stage in self.encoder:
            levels.append(values := stage(values))
        for level in (3, 2, 1, 0):
            values = functional.interpolate(self.narrow[level](values), scale_factor=2.0)
            values = self.decoder[level](values + levels[level])
            if level == 3:
                polarity = self.polarity(values)
        return functional.pixel_shuffle(self.vessel(values), 2), polarity

    def folded(self) -> "UNet":
        """The same function with no batch normalisation, as it is stored and taught."""
        for module in list(self.modules()):
            if isinstance(module, Convolution):
                module.fold()
        return self


def _contrasts(grey: Tensor) -> Tensor:
    """The grey level itself; fine detail over its local spread; and each slab's height over its local spread.

    The last two show faint vessels in dim places. The first tells them from bare texture, and shows a wide trunk.
    """
    centre = grey[:, :1]
    detail = centre - _local_mean(centre, 2, 3)
    heights = grey - _local_mean(centre, 8, 5)
    spreads = _local_mean(torch.cat([detail.abs(), heights.abs().mean(1, keepdim=True)], 1), 8, 5) + _LEAST_SPREAD
    values = torch.cat([2 * centre, detail / spreads[:, :1], heights / spreads[:, 1:]], 1)
    # A signed logarithm, in operations that onnxruntime has vectorised.
    rectified = functional.relu(values) + 1
    return torch.log(rectified / (rectified - values))


def _local_mean(values: Tensor, cell: int, n_cells: int) -> Tensor:
    cells = functional.avg_pool2d(values, cell)
    cells = functional.avg_pool2d(cells, n_cells, 1, n_cells // 2, count_include_pad=False)
    return functional.interpolate(cells, scale_factor=float(cell), mode="bilinear")

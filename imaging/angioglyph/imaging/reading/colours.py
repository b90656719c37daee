"""Take one channel from the red, green and blue of a picture."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from angioglyph.imaging.reading.scene import COLOURS
from angioglyph.imaging.stains import DAB, shows_dab, unmix_dab
from angioglyph.metrics.support import coded

_RIVAL = 0.6  # of the best plane's vessels


@dataclass(frozen=True, eq=False)
class Channel:
    """The pixels that are measured, and how they were chosen."""

    data: NDArray[Any]
    number: int | str  # from 1, or the name of an unmixed stain
    shares: dict[str, float] = field(default_factory=dict)  # by number, how likely each was; empty if it was given
    warnings: tuple[str, ...] = ()


def choose_colour(planes: list[NDArray[Any]], among: list[int], *, by_detail: bool) -> Channel:
    """The plane, of those numbered from 0 in `among`, or the stain that shows the vessels."""
    from angioglyph.imaging.segmentation.colour_planes import most_detailed, vessel_shares

    if all(np.array_equal(planes[0], plane) for plane in planes[1:]):
        return Channel(planes[0], 1)
    if by_detail:
        return Channel(planes[index := most_detailed(planes, among)], index + 1)
    if shows_dab(planes):
        return Channel(unmix_dab(planes), DAB, {DAB: 1})
    shares = vessel_shares(planes, among)
    _, second, best = np.argsort(shares, kind="stable").tolist()
    doubt = coded(
        "channel-unclear",
        f"Both {COLOURS[best]} and {COLOURS[second]} may show vessels, and {COLOURS[best]} was measured; "
        "give --channel.",
    )
    named = {str(number): share for number, share in enumerate(shares, 1)}
    return Channel(planes[best], best + 1, named, (doubt,) if shares[second] > _RIVAL else ())

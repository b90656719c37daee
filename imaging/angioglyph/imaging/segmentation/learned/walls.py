"""Where vessels are evenly filled on an even background, the grey values place a wall better than a U-Net does."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from angioglyph.imaging.arrays import PLANE, Flags, Greys, block_means, dilated, enlarged

_CELLS = (7, 3, 3)  # slices, and squares of them, over which the levels are averaged
_AROUND, _MOSTLY = (3, 25, 25), 0.8  # likewise; and the share of those squares that must be even
_EVEN = 0.13  # the most by which either level may vary, as a share of the step between them
_BRIGHT, _FULL = 0.75, 0.88  # of that step: beside a wall that may be moved, and in a vessel's level


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What a U-Net made of each voxel of a (z, y, x) block."""

    vessel: Flags
    sure: Flags
    conceivable: Flags


def at_half_height(grey: Greys, found: Verdicts, square: int, reach: int, noise: float) -> Flags:
    """The vessels with their walls moved by up to `reach` pixels, and with what is conceivable and bright added.

    Levels are taken in squares of `square` pixels, an even number. A vessel stays whole across a shadow.
    """
    mask = found.vessel
    if not mask[:, ::2, ::2].any():
        return mask
    grey = np.minimum(grey, 2 * abs(float(np.quantile(grey[mask][::7], 0.9))) + 1)  # without hot pixels
    smooth = ndimage.uniform_filter(grey, 2 * reach - 1, axes=PLANE)
    low, high, is_even = _levels(grey[:, ::2, ::2], smooth[:, ::2, ::2].copy(), found, square // 2, reach)
    if not is_even.any():
        return mask
    is_noisy = noise > _EVEN * np.nanmedian(high - low)
    low, step = (_enlarged(values, square, grey.shape) for values in (low, high - low))
    is_even = is_even.repeat(square, 1).repeat(square, 2)[:, : grey.shape[1], : grey.shape[2]]
    is_stained, is_bright = (smooth if is_noisy else grey) - low > step / 2, smooth - low > _BRIGHT * step
    is_wall = dilated(_through_slices(~mask), reach) & dilated(_through_slices(is_bright), 3 * reach)
    if len(grey) > 1:
        is_wall &= dilated(_through_slices(~found.sure), 1)
    else:
        is_wall &= ~_shadows(mask[0] & dilated(is_even[0], square), is_stained[0], found.sure[0], reach)
    placed = (is_stained & (mask | dilated(found.conceivable, 1))) | (~is_stained & mask & ~is_wall)
    return (is_even & placed) | (~is_even & mask)


def _levels(grey: Greys, smooth: Greys, found: Verdicts, square: int, reach: int) -> tuple[Greys, Greys, Flags]:
    """For each square, from every other pixel: the background's level, the vessels', and whether both are even."""

    def means(values: Greys | Flags) -> Greys:
        return np.asarray(ndimage.uniform_filter([block_means(plane, square) for plane in values], _CELLS))

    def means_in(where: Flags, *maps: Greys) -> list[Greys]:
        """NaN where too few such voxels show."""
        share = means(where)
        share[share < 2e-3] = np.nan
        return [means(values * where) / share for values in maps]

    def clear_of(flags: Flags) -> Flags:
        return ~dilated(_through_slices(flags), reach // 2 + 1)

    # A first look, to leave out the shadows and lumens among the vessels, and to find what was missed.
    mask, conceivable = found.vessel[:, ::2, ::2], found.conceivable[:, ::2, ::2]
    heights = smooth - _enlarged(means_in(clear_of(mask) & ~conceivable, smooth)[0], square, grey.shape)
    weights = heights.clip(1e-3) ** 2
    steps = _enlarged(np.divide(*means_in(mask, weights * heights, weights)), square, grey.shape)
    body = mask | (conceivable & (heights > steps / 2))
    if len(grey) > 1:  # a slice that only grazes a vessel shows neither level
        steps = np.maximum(steps, ndimage.maximum_filter1d(heights, 3, axis=0))
    low, low_square = means_in(clear_of(body), smooth, smooth**2)
    middling, high_square, high = means_in(body & (heights > _FULL * steps), smooth, smooth**2, grey)
    is_even = np.maximum(low_square - low**2, high_square - middling**2) < (_EVEN * (high - low).clip(0)) ** 2
    # Here and there a real image is even by chance.
    n_even, n_known = (ndimage.uniform_filter(flags.astype(np.float32), _AROUND) for flags in (is_even, high > low))
    return low, high, (is_even | np.isnan(high - low)) & (n_even > _MOSTLY * n_known + 1e-4)


def _shadows(mask: Flags, is_stained: Flags, sure: Flags, reach: int) -> Flags:
    """Round the unstained stretches of the vessels' axes, the gaps between what is stained."""
    from skimage.morphology import skeletonize

    skeleton = skeletonize(mask)
    stretches, count = ndimage.label(skeleton & ~is_stained, np.ones((3, 3)))
    if not count:
        return np.zeros_like(mask)
    # A short dead end that is both unstained and doubtful is haze.
    n_ends, n_sure, sizes = (
        np.bincount(stretches[where], minlength=count + 1)
        for where in (dilated(skeleton & is_stained, 1) & skeleton, sure & skeleton, skeleton)
    )
    axes = ((n_ends >= np.minimum(sizes, 2)) | (2 * n_sure > sizes) | (sizes > 5 * reach))[stretches] & (stretches > 0)
    gaps = ~dilated(~dilated(is_stained & mask, 2 * reach + 1), 2 * reach + 1)
    return dilated(axes, 1) | (gaps & dilated(axes, 3 * reach))


def _through_slices(flags: Flags) -> Flags:
    spread = flags.copy()
    spread[1:] |= flags[:-1]
    spread[:-1] |= flags[1:]
    return spread


def _enlarged(squares: Greys, square: int, shape: tuple[int, ...]) -> Greys:
    """Squares that are NaN take the nearest value first."""
    if np.isnan(squares).all():
        return np.zeros(shape, np.float32)
    nearest = ndimage.distance_transform_edt(np.isnan(squares), return_distances=False, return_indices=True)
    return np.array([enlarged(plane, square, shape[1:]) for plane in squares[*nearest]])

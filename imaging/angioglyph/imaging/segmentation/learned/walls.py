"""Where vessels are evenly filled on an even background, the grey values place a wall better than a U-Net does."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from angioglyph.imaging.arrays import PLANE, Flags, Greys, block_means, dilated, enlarged

_CELLS = (5, 3, 3)  # slices, and squares of them, over which the levels are averaged
_AROUND, _MOSTLY = (5, 25, 25), 0.8  # squares, and the share of them that must be even
_EVEN = 0.13  # the most by which either level may vary there, as a share of the step between them
_BRIGHT = 0.75  # of that step


@dataclass(frozen=True, eq=False)
class Verdicts:
    """What a U-Net made of each voxel of a (z, y, x) block."""

    vessel: Flags
    sure: Flags
    conceivable: Flags


def at_half_height(grey: Greys, found: Verdicts, square: int, reach: int, noise: float) -> Flags:
    """The vessels with their walls moved by up to `reach` pixels, and with what is conceivable and bright added.

    Levels are taken in squares of `square` pixels. No vessel is broken, so it stays whole across a shadow.
    """
    mask = found.vessel
    if not mask.any() or (outside := ~dilated(_through_slices(mask), reach + 1)).sum() < square**2:
        return mask
    grey = np.minimum(grey, 2 * np.abs(np.quantile(grey[mask][::7], 0.9)) + 1)  # without hot pixels
    smooth = ndimage.uniform_filter(grey, 2 * reach - 1, axes=PLANE)

    def means(values: Greys | Flags) -> Greys:
        return np.asarray(ndimage.uniform_filter([block_means(plane, square) for plane in values], _CELLS))

    def levels(where: Flags, *powers: Greys) -> list[Greys]:
        """The local means over some voxels; NaN where too few of them show."""
        share = means(where)
        share[share < 2e-3] = np.nan
        return [means(values * where) / share for values in powers]

    def on_pixels(squares: Greys) -> Greys:
        return _enlarged(squares, square, grey.shape)

    # A first look, to leave out the shadows and lumens among the vessels, and to find what was missed.
    low = on_pixels(levels(outside & ~found.conceivable, smooth)[0])
    heights = (smooth - low).clip(1e-3)
    high = low + on_pixels(np.divide(*levels(mask, heights**2 * heights, heights**2)))
    body = mask | (found.conceivable & (smooth > (low + high) / 2))
    inside, outside = body & (smooth > low + 0.85 * (high - low)), ~dilated(_through_slices(body), reach + 1)
    inside &= ~dilated(~body, reach - 1) | (smooth > high)
    if len(grey) > 1:  # a slice that only grazes a vessel shows neither level
        inside &= smooth - low > 0.85 * (ndimage.maximum_filter1d(smooth, 3, axis=0) - low)
    squares = smooth**2
    (low, low_square), (middling, square_mean, high) = (
        levels(outside, smooth, squares),
        levels(inside, smooth, squares, grey),
    )
    is_even = np.maximum(low_square - low**2, square_mean - middling**2) < (_EVEN * (high - low).clip(0)) ** 2
    # Here and there a real image is even by chance.
    n_even, n_known = (ndimage.uniform_filter(flags.astype(np.float32), _AROUND) for flags in (is_even, high > low))
    is_even = (is_even | np.isnan(high - low)) & (n_even > _MOSTLY * n_known + 1e-4)
    if not is_even.any():
        return mask
    is_noisy = noise > _EVEN * np.nanmedian(high - low)
    low, step = on_pixels(low), on_pixels(high - low)
    is_even = is_even.repeat(square, 1).repeat(square, 2)[:, : grey.shape[1], : grey.shape[2]]
    is_stained = (smooth if is_noisy else grey) - low > step / 2
    is_wall = dilated(_through_slices(~mask), reach) & dilated(
        _through_slices(smooth - low > _BRIGHT * step), 3 * reach
    )
    is_wall &= (
        dilated(_through_slices(~found.sure), 1)
        if len(grey) > 1
        else ~_shadows(mask[0], is_stained[0], found.sure[0], reach)
    )
    return np.where(is_even, np.where(is_stained, mask | dilated(found.conceivable, 1), mask & ~is_wall), mask)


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

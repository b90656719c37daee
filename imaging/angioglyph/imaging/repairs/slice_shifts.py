"""A specimen that breathes or creeps shifts each slice of a stack as a whole."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, ndimage

from angioglyph.imaging.arrays import standardised

Floats = NDArray[np.float64]

_N_TRIED, _LEAST_SLICES = 24, 5
_SIDE = 256  # of the window that is matched
_MOST = 12  # pixels from slice to slice
_ALIKE = 0.45  # the correlation of two slices that show the same vessels
_LEAST_JITTER = 0.4  # pixels squared
_STIFFNESS = 0.03  # how strongly each slice is held to where it is, against its match with its neighbours


def find_slice_shifts(data: Any, middle: int) -> NDArray[np.int64] | None:
    """How far each slice of a (z, y, x) stack lies from its place, as (z, 2); None if they all lie well.

    Slanted vessels move from slice to slice too, but steadily, and not alike in both halves of the image.
    """
    n_slices = data.shape[0]
    if n_slices < _LEAST_SLICES:
        return None
    window = [slice(max((n - _SIDE) // 2, 0), (n + _SIDE) // 2) for n in data.shape[1:]]
    first = max(min(middle - _N_TRIED // 2, n_slices - _N_TRIED), 0)
    tried = np.asarray(data[first : first + _N_TRIED, *window])
    (one, sure), (other, also_sure) = (_moves(half) for half in np.array_split(tried, 2, axis=2))
    usable = sure & also_sure
    one, other = (np.diff(moves, axis=0)[usable[1:] & usable[:-1]] for moves in (one, other))
    # A jitter of variance v gives second differences of variance 6 v.
    shared = (one * other).sum()
    if len(one) < 3 or shared < max(6 * _LEAST_JITTER * len(one), 0.7 * (one**2 + other**2).sum() / 2):
        return None
    parts = [_moves(np.asarray(data[z : z + _N_TRIED + 1, *window])) for z in range(0, n_slices - 1, _N_TRIED)]
    moves, sure = (np.concatenate(part) for part in zip(*parts, strict=True))
    return _places(moves - moves[sure].mean(axis=0), sure) if sure.any() else None


def _moves(slices: NDArray[Any]) -> tuple[Floats, NDArray[np.bool_]]:
    """From each slice to the next, by the peak of their cross-correlation; and whether the two are alike."""
    from scipy import fft

    grey = standardised(slices)
    grey -= grey.mean(axis=(1, 2), keepdims=True)
    shape = [fft.next_fast_len(n + _MOST, real=True) for n in grey.shape[1:]]
    squares = fft.fftfreq(shape[0])[:, None] ** 2 + fft.rfftfreq(shape[1]) ** 2
    fine, coarse = (np.exp(-2 * (np.pi * sigma) ** 2 * squares, dtype=np.float32) for sigma in (1.2, 8))
    spectra = fft.rfft2(grey, shape) * (fine - coarse)
    norms = np.sqrt((fft.irfft2(spectra, shape) ** 2).sum(axis=(1, 2))) + 1e-12
    near = np.arange(-_MOST, _MOST + 1)
    matches = fft.irfft2(spectra[1:] * spectra[:-1].conj(), shape)[:, near[:, None], near]
    moves = np.zeros((len(matches), 2))
    for move, match in zip(moves, matches, strict=True):
        if match.max() > 0:
            move[:] = np.subtract(ndimage.center_of_mass((match - 0.9 * match.max()).clip(0)), _MOST)
    return moves, matches.max(axis=(1, 2)) > _ALIKE * norms[1:] * norms[:-1]


def _places(moves: Floats, sure: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The small shifts that explain the sure moves best, by least squares."""
    weights, pulls = np.pad(sure.astype(float), 1), np.pad(moves * sure[:, None], ((1, 1), (0, 0)))
    bands = [-weights[:-1], weights[:-1] + weights[1:] + _STIFFNESS]
    return np.asarray(np.rint(linalg.solveh_banded(bands, pulls[:-1] - pulls[1:])), np.int64)

"""From one slice's log-odds to a map that is positive in its vessels."""

import numpy as np
from scipy import ndimage

from angioglyph.imaging.arrays import Greys

_WALLS = (-1.1, 1.0)  # log-odds at a soft wall and at a sharp one
_SHARP = 7.3  # log-odds two pixels further in, above which a wall is sharp
_TAUGHT = 0.6  # log-odds at a taught model's walls
_POSSIBLE = -2.0  # log-odds along a bridge between two fragments
_JOIN, _GAP = -1.0, 0.0  # mean log-odds along such a bridge, and along one that closes a loop
_LONGEST_BRIDGE = 14  # of the U-Net's pixels
_AROUND = 31  # of the U-Net's pixels
_CROWDED, _PLEXUS = 0.37, 0.65  # shares of such a square that are possibly vessel
_NEIGHBOURS = np.ones((3, 3))


def shipped_vessels(log_odds: Greys, likely: float, *, is_flat: bool) -> Greys:
    """What has a crest of `likely` log-odds, out to its wall."""
    vessels = _vessels(log_odds, likely)
    if not is_flat:
        return vessels
    vessels = _bridged(vessels, log_odds)
    return np.where(_crowding(log_odds) > _PLEXUS, vessels, _filled(vessels, log_odds))


def taught_vessels(log_odds: Greys, *, is_flat: bool) -> Greys:
    """Teaching has placed the walls. It can resolve a crowded bed, where bridges would join neighbours."""
    if not is_flat:
        return log_odds
    is_crowded = _crowding(log_odds) > _CROWDED
    return _bridged(log_odds - _TAUGHT, np.where(is_crowded & (log_odds < _TAUGHT), np.float32(_POSSIBLE), log_odds))


def _crowding(log_odds: Greys) -> Greys:
    return np.asarray(ndimage.uniform_filter((log_odds > _POSSIBLE).astype(np.float32), _AROUND))


def _vessels(log_odds: Greys, likely: float) -> Greys:
    crests = _highest_around(log_odds)
    # Training rewards wide vessels a little. That offsets the doubt at a soft wall, and must be undone at a sharp one.
    walls = (_WALLS[0] + _highest_around(crests) - _SHARP).clip(*_WALLS)
    return np.asarray(np.minimum(log_odds - walls, crests - likely))


def _highest_around(values: Greys) -> Greys:
    """A maximum filter of three by three, several times as quick as SciPy's."""
    padded = np.pad(values, 1, "edge")
    rows = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    return np.asarray(np.maximum(np.maximum(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1]))


def _bridged(vessels: Greys, log_odds: Greys) -> Greys:
    """Join fragments along the centrelines of what is possibly vessel. So a faint stretch makes no false tips."""
    from skimage.morphology import skeletonize

    fragments, count = ndimage.label(vessels > 0, _NEIGHBOURS)
    if not count:
        return vessels
    skeleton = skeletonize(log_odds > _POSSIBLE)
    links, n_links = ndimage.label(skeleton & (fragments == 0), _NEIGHBOURS)
    y, x = np.nonzero(links)
    padded = np.pad(fragments, 1)
    beside = np.stack([padded[y + dy, x + dx] for dy, dx in np.ndindex(3, 3)])
    first, last = np.full(n_links + 1, count), np.zeros(n_links + 1, int)
    np.minimum.at(first, links[y, x], np.where(beside > 0, beside, count).min(axis=0))
    np.maximum.at(last, links[y, x], beside.max(axis=0))
    # A gap in a mesh has one fragment at both its ends, and is closed on better evidence only.
    padded = np.pad(skeleton & (fragments > 0), 1)
    anchored = np.any([padded[y + dy, x + dx] for dy, dx in np.ndindex(3, 3)], axis=0)
    lengths, n_anchors, evidence = (np.bincount(links[y, x], w, n_links + 1) for w in (None, anchored, log_odds[y, x]))
    closes = (n_anchors >= np.minimum(lengths, 2)) & (evidence > _GAP * lengths)
    joins = ((((first < last) & (evidence > _JOIN * lengths)) | closes) & (lengths <= _LONGEST_BRIDGE))[links[y, x]]
    y, x, bridged = y[joins], x[joins], np.pad(vessels, ((0, 1), (0, 1)))
    for dy, dx in np.ndindex(2, 2):  # two pixels wide, so that it stays whole when it is enlarged
        bridged[y + dy, x + dx] = np.maximum(bridged[y + dy, x + dx], 1)
    return bridged[:-1, :-1]


def _filled(vessels: Greys, log_odds: Greys) -> Greys:
    """Without the holes that are nowhere clearly tissue, such as the lumen within a stained wall."""
    holes, count = ndimage.label(vessels <= 0)
    is_doubtful = np.bincount(holes[log_odds < _POSSIBLE], minlength=count + 1) == 0
    is_doubtful[0] = False
    return np.where(is_doubtful[holes], np.float32(1), vessels)

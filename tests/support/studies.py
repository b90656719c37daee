"""Tables of metrics with a known truth, for testing the statistics."""

import numpy as np
import pandas as pd

from angioglyph.validation.statistics.comparison import run_tests
from angioglyph.validation.statistics.plans import Plan
from angioglyph.validation.statistics.study import as_study

# Each metric's typical value, its share of the spread, and how it follows three hidden traits of a sample.
_METRICS = {
    "total_length": (9000, 1.0, (0.9, 0.3, 0.0)),
    "branch_points_per_length": (0.004, 1.0, (0.2, 0.9, 0.0)),
    "mean_vessel_length": (140, 1.0, (-0.2, -0.9, 0.0)),
    "mean_diameter": (8, 0.5, (0.0, 0.0, 0.9)),
    "volume_fraction": (0.05, 1.0, (0.7, 0.2, 0.6)),
    "tortuosity": (1.2, 0.1, (0.0, -0.3, 0.0)),
    "branch_angle": (70, 0.3, (0.0, 0.0, 0.0)),
    "mean_distance": (30, 0.7, (-0.8, -0.3, 0.0)),
    "intervessel_distance": (45, 0.7, (-0.7, -0.4, 0.0)),
    "n_vessels": (64, 1.5, (0.6, 0.75, 0.0)),
    "n_branch_points": (36, 1.5, (0.6, 0.75, 0.0)),
    "n_tips": (20, 1.5, (0.5, 0.5, 0.0)),
    "n_loops": (6, 2.0, (0.5, 0.6, 0.0)),
    "extent_x": (800, 0.5, (0.5, 0.0, 0.0)),
    "extent_y": (800, 0.5, (0.5, 0.0, 0.0)),
}
_TYPICAL, _SPREAD, _LOADINGS = (np.array(column) for column in zip(*_METRICS.values(), strict=True))


def variation(rng, count, cv, geometric=False):
    """Skewed, correlated factors whose mean is exactly 1, or else their geometric mean."""
    own = np.sqrt(1 - (_LOADINGS**2).sum(axis=1))
    normal = rng.standard_normal((count, 3)) @ _LOADINGS.T + own * rng.standard_normal((count, len(own)))
    sigma = np.sqrt(np.log1p((cv * _SPREAD) ** 2))
    return np.exp(sigma * normal - (0 if geometric else sigma**2 / 2))


def study(rng, sizes, *, images=1, paired=False, cv=0.25, length_ratio=1.0, geometric=False):
    """Groups `a`, `b`, … of these sizes. Their true ratio is 1, except for `total_length` outside `a`.

    `cv` is the spread of total length between subjects, or one for each group. `images` is a number for each
    subject, or a range to draw it from.
    """
    shared = variation(rng, max(sizes), 0.4) if paired else np.ones((max(sizes), 1))
    parts, groups, subjects = [], [], []
    for group, size, spread in zip("abcdefgh", sizes, np.broadcast_to(cv, len(sizes)), strict=False):
        means = _TYPICAL * shared[:size] * variation(rng, size, spread, geometric)
        means[:, 0] *= 1 if group == "a" else length_ratio
        owners = np.repeat(np.arange(size), rng.choice(np.atleast_1d(images), size))
        parts.append(means[owners] * (1 if images == 1 else variation(rng, len(owners), 0.15)))
        groups += [group] * len(owners)
        subjects += [f"{'' if paired else group}{owner}" for owner in owners]
    return pd.DataFrame(np.vstack(parts), columns=list(_METRICS)).assign(group=groups, subject=subjects)


DESIGNS = {
    "5 against 5": {"sizes": (5, 5)},
    "5 against 5, 1 to 6 images each": {"sizes": (5, 5), "images": range(1, 7)},
    "8 pairs": {"sizes": (8, 8), "paired": True},
    "4 against 9": {"sizes": (4, 9)},
    "three groups of 5": {"sizes": (5, 5, 5)},
    "10 against 10 (random permutations)": {"sizes": (10, 10)},
    "4 against 4": {"sizes": (4, 4)},
    "6 pairs": {"sizes": (6, 6), "paired": True},
    "5 against 5, spreads 1 : 3": {"sizes": (5, 5), "cv": (0.1, 0.3)},
    "4 against 9, the 4 three times as spread": {"sizes": (4, 9), "cv": (0.3, 0.1)},
}


def error_rates(design, count, seed):
    """Of permutation tests: how often the glyph's row and the adjusted family reject, and intervals cover 1."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(count):
        tests = run_tests(as_study(study(rng, **DESIGNS[design]), Plan(test="permutation")), "a", number).tests
        glyph = tests["metric"] == "glyph"
        covers = (tests["low"] <= 1) & (tests["high"] >= 1)
        rows.append(
            {
                "glyph": (tests["p_value"][glyph] < 0.05).mean(),
                "family": (tests["p_adjusted"] < 0.05).any(),
                "metric": (tests["p_value"][~glyph] < 0.05).mean(),
                "coverage": covers[~glyph].mean(),
            }
        )
    return pd.DataFrame(rows).mean()

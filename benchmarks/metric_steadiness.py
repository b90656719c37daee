"""Which measures can be trusted: how each moves with the grid, between images, and with the segmentation.

python benchmarks/metric_steadiness.py ../shared/data
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import ndimage

from angioglyph.imaging import analyse
from angioglyph.metrics import measure
from angioglyph.workflows import measure_files
from angioglyph.workflows.support import read_sheet

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from published import labelled_images

MEASURES = [
    *("length_density", "volume_fraction", "mean_diameter", "tortuosity", "mean_distance", "branch_point_density"),
    *("tip_density", "surface_area", "diameter_cv", "alignment", "mean_mesh_area", "mesh_area_cv", "distance_p95"),
    *("fractal_dimension", "lacunarity"),
]


def of_mask(mask: np.ndarray, pixel_size: float = 1.0) -> pd.Series:
    """Within the largest circle, which turning leaves as it is."""
    y, x = (np.arange(side) - (side - 1) / 2 for side in mask.shape)
    circle = np.hypot(y[:, None], x) < 0.48 * min(mask.shape)
    found = analyse(mask, pixel_size=pixel_size, roi=circle, kind="mask", polarity="bright", field="frame")
    return pd.Series(measure(found.network))[MEASURES].astype(float)


def of_image(image, truth) -> dict[str, pd.Series]:
    rows = {
        "published": pd.Series(measure(analyse(image, mask=truth).network))[MEASURES].astype(float),
        "ours": pd.Series(measure(analyse(image).network))[MEASURES].astype(float),
    }
    if truth.ndim == 2:
        soft = truth.astype(np.float32)
        rows["as is"] = of_mask(truth)
        rows["turned"] = of_mask(ndimage.rotate(soft, 30, reshape=False, order=1) > 0.5)
        rows["finer"] = of_mask(ndimage.zoom(soft, 2, order=1, grid_mode=True, mode="nearest") > 0.5, 0.5)
    return rows


def moved(after: pd.DataFrame, before: pd.DataFrame) -> pd.Series:
    return (after / before - 1).abs().replace(np.inf, np.nan).median()


def show(columns: dict[str, pd.Series]) -> None:
    print(f"\n| Measure | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for name in MEASURES:
        print(f"| `{name}` | {' | '.join(column[name] for column in columns.values())} |")


def percent(values: pd.Series) -> pd.Series:
    return values.map(lambda value: "–" if np.isnan(value) else f"{value:.0%}" if value >= 0.0095 else f"{value:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    sets = {}
    for name, half in {"cortex": "held-out", "retina": "held-out", "two-photon": None}.items():
        rows = Parallel(-1)(delayed(of_image)(*pair) for pair in labelled_images(data, name, half))
        sets[name] = {kind: pd.DataFrame([row[kind] for row in rows]) for kind in rows[0]}
        print(f"{name}: {len(rows)} images")
    flat = {
        kind: pd.concat([sets[name][kind] for name in ("cortex", "retina")]) for kind in ("as is", "turned", "finer")
    }
    columns = {
        title: percent(moved(flat[kind], flat["as is"]))
        for title, kind in (("Turned", "turned"), ("Pixels halved", "finer"))
    }
    for name, one in sets.items():
        spread, error = one["published"].std() / one["published"].mean(), moved(one["ours"], one["published"])
        columns[name] = percent(spread) + " / " + percent(error)
    show(columns)
    tissues = {}
    for title, sheet in (("Graphs", data / "graphs/samples.csv"), ("Masks", data / "two-photon/masks.csv")):
        samples = read_sheet(sheet)
        rows = Parallel(-1)(delayed(measure_files)(one.path, options=one.options) for one in samples)
        table = pd.concat([row.metrics for row in rows], ignore_index=True)[MEASURES]
        for group, own in table.groupby([one.group for one in samples]):
            tissues[f"{title}, {group} ({len(own)})"] = own.apply(lambda x: f"{x.min():.3g}–{x.max():.3g}")
    show(tissues)

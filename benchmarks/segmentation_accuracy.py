"""Accuracy of segmentation: random grey shapes with known answers, then real images against their published masks.

    python benchmarks/segmentation_accuracy.py [--draws 10] [--shared ../shared]

The plain recipe is Otsu's threshold, `skeletonize` and skan, and is told the channel and the polarity. A metric's
error is against the same metric of the published mask, as angioglyph measures it in the same field.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import skan
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.morphology import skeletonize

from angioglyph.imaging import analyse
from angioglyph.metrics import measure

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests" / "support"))

import photographs  # noqa: E402
import published  # noqa: E402

METRICS = ["total_length", "mean_diameter", "volume_fraction", "n_branch_points", "tortuosity"]


def random_shapes(draws):
    print(f"{'fault':16}{'right':>8}  what fails, and how")
    right = 0
    for number, fault in enumerate(photographs.FAULTS):
        wrong = []
        for kind in photographs.SCENES:
            for seed in range(1000, 1000 + draws):
                rng = np.random.default_rng([seed, number])
                scene = kind(rng)
                if found := scene.faults(fault(scene.mask, rng)):
                    wrong.append(f"{kind.__name__} {seed}: {', '.join(found)}")
        right += (count := draws * len(photographs.SCENES) - len(wrong))
        print(f"{fault.__name__:16}{count:8}  {'; '.join(wrong)}", flush=True)
    print(f"{right} of {draws * len(photographs.SCENES) * len(photographs.FAULTS)} are right in every metric\n")


def plain_recipe(image, dark):
    level = threshold_otsu(image.data.ravel())
    mask = image.data <= level if dark else image.data > level
    thin = skeletonize(mask)
    skeleton = skan.Skeleton(thin, spacing=image.spacing)
    vessels = skan.summarize(skeleton, separator="_")
    ends = vessels[vessels["euclidean_distance"] > 0]
    return mask, {
        "total_length": vessels["branch_distance"].sum(),
        "mean_diameter": 2 * ndimage.distance_transform_edt(mask, image.spacing)[thin].mean(),
        "volume_fraction": mask.mean(),
        "n_branch_points": np.count_nonzero(skeleton.degrees > 2),
        "tortuosity": ends["branch_distance"].sum() / ends["euclidean_distance"].sum(),
    }


def centreline_dice(mask, truth):
    """The harmonic mean of the share of each mask's skeleton that lies in the other mask."""
    precision, recall = truth[skeletonize(mask)].mean(), mask[skeletonize(truth)].mean()
    return 2 * precision * recall / (precision + recall)


def scores(data, name):
    for image, truth in published.labelled_images(data, name):
        ours, wanted = analyse(image), measure(analyse(image, mask=truth).network)
        methods = {"angioglyph": (ours.mask, measure(ours.network)), "plain": plain_recipe(image, name == "retina")}
        if name == "retina":
            second = published.picture_mask(data / name / "masks" / f"{Path(image.source).stem}_2ndHO.png")
            methods["second observer"] = second, measure(analyse(image, mask=second).network)
        for method, (mask, row) in methods.items():
            overlaps = {"dice": photographs.dice(mask, truth), "centreline_dice": centreline_dice(mask, truth)}
            errors = {metric: row[metric] / wanted[metric] - 1 for metric in METRICS}
            yield {"set": name, "method": method, "image": Path(image.source).stem, **overlaps, **errors}


def real_images(data):
    table = pd.DataFrame([row for name in published.SETS for row in scores(data, name)])
    print(table[table["method"] == "angioglyph"].drop(columns="method").round(2).to_string(index=False), "\n")
    print("Mean overlap; and each metric's mean error, with its mean absolute error in brackets")
    groups = table.groupby(["set", "method"], sort=False)
    errors = groups[METRICS].agg(lambda error: f"{error.mean():+.0%} ({error.abs().mean():.0%})")
    print(groups[["dice", "centreline_dice"]].mean().round(3).join(errors).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=10, help="of each shape with each fault")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    arguments = parser.parse_args()
    random_shapes(arguments.draws)
    real_images(arguments.shared / "data")

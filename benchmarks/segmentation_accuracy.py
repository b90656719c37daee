"""Accuracy of segmentation: random grey shapes with known answers, then real images against their published masks.

    python benchmarks/segmentation_accuracy.py shapes [--draws 10]
    python benchmarks/segmentation_accuracy.py real [--half held-out] [--sets gut octa]
    python benchmarks/segmentation_accuracy.py taught [--half held-out] [--sets gut octa]   # needs the `train` extra

`taught` teaches on the first two images of a set's development half, and scores the other images of the chosen half.
A metric's error is against the same metric of the published mask, as angioglyph measures it in the same field.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

from angioglyph.imaging import analyse
from angioglyph.imaging.training.scores import centreline_dice
from angioglyph.metrics import measure
from angioglyph.workflows import train

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests" / "support"))

import photographs  # noqa: E402
import published  # noqa: E402

METRICS = ["total_length", "mean_diameter", "n_branch_points", "n_tips", "n_components"]
FINDINGS = ["total_length", "n_branch_points", "mean_vessel_length", "mean_distance", "n_tips", "n_components"]


def random_shapes(draws, segmenter):
    print(f"{'fault':16}{'right':>8}  what fails, and how")
    right = 0
    for number, fault in enumerate(photographs.FAULTS):
        wrong = []
        for kind in photographs.SCENES:
            for seed in range(1000, 1000 + draws):
                rng = np.random.default_rng([seed, number])
                scene = kind(rng)
                if found := scene.faults(fault(scene.mask, rng), segmenter=segmenter):
                    wrong.append(f"{kind.__name__} {seed}: {', '.join(found)}")
        right += (count := draws * len(photographs.SCENES) - len(wrong))
        print(f"{fault.__name__:16}{count:8}  {'; '.join(wrong)}", flush=True)
    print(f"{right} of {draws * len(photographs.SCENES) * len(photographs.FAULTS)} are right in every metric\n")


def scores(data, name, half, segmenters, without=()):
    for image, truth in published.labelled_images(data, name, half):
        if image.source in without:
            continue
        wanted = measure(analyse(image, mask=truth).network, distances=name == "fundus")
        for method, segmenter in segmenters.items():
            # The rule chooses a colour plane in its own way.
            found = analyse(image.source if name in published.FLAT_SETS else image, segmenter=segmenter)
            row = measure(found.network, distances=name == "fundus")
            yield {
                "set": name,
                "method": method,
                "image": Path(image.source).stem,
                "dice": photographs.dice(found.mask, truth),
                "centreline_dice": centreline_dice(found.mask, truth),
                **{metric: row[metric] / wanted[metric] - 1 for metric in METRICS},
                **{
                    f"{whose} {metric}": own[metric]
                    for whose, own in (("ours", row), ("published", wanted))
                    for metric in FINDINGS
                },
            }


def taught_scores(data, name, half, folder, jobs):
    """Its lessons go through files, as a user's do."""
    lessons = list(published.labelled_images(data, name, "development"))[:2]
    for kind in ("images", "masks"):
        (folder / kind).mkdir(parents=True, exist_ok=True)
    for number, (image, truth) in enumerate(lessons):
        for kind, values in (("images", np.asarray(image.data)), ("masks", truth * np.uint8(255))):
            tifffile.imwrite(folder / kind / f"{number}.tif", values, photometric="minisblack")
    first, start = lessons[0][0], time.perf_counter()
    scale = {"pixel_size": first.pixel_size, "z_step": first.z_step}
    results = train(folder / "images", folder / "out", mask=folder / "masks", options=scale, jobs=jobs)
    print(f"{name}, {time.perf_counter() - start:.0f} s: {results.finding[0]}", flush=True)
    without = [image.source for image, _ in lessons] if half == "development" else []
    return list(scores(data, name, half, {"taught": folder / "out" / "model.onnx"}, without))


def summarise(table):
    print(table[["set", "method", "image", "dice", "centreline_dice", *METRICS]].round(2).to_string(index=False), "\n")
    print("Mean overlap; and each metric's mean error, with its mean absolute error in brackets")
    groups = table.groupby(["set", "method"], sort=False)
    errors = groups[METRICS].agg(lambda error: f"{error.mean():+.0%} ({error.abs().mean():.0%})")
    print(groups[["dice", "centreline_dice"]].mean().round(3).join(errors).to_string(), "\n")
    flat = table[table["set"].isin(published.FLAT_SETS)].assign(length_error=table["total_length"].abs())
    means = flat.groupby(["method", "set"])[["dice", "centreline_dice", "length_error"]].mean()
    print("Means of the flat sets\n", means.groupby("method").mean().round(3).to_string(), "\n")
    for method, eyes in table[table["set"] == "fundus"].groupby("method"):
        diabetic, healthy = (eyes[eyes["image"].str.endswith(end)].mean(numeric_only=True) for end in ("_dr", "_h"))
        ratios = diabetic / healthy
        print(f"Diabetic over healthy, {method} (published)")
        print(*(f"  {name} {ratios[f'ours {name}']:.2f} ({ratios[f'published {name}']:.2f})" for name in FINDINGS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["shapes", "real", "taught"])
    parser.add_argument("--draws", type=int, default=10, help="of each shape with each fault")
    parser.add_argument("--segmenters", nargs="+", default=["auto", "rule"])
    parser.add_argument("--half", choices=published.HALVES, default="development", help="held-out is for final figures")
    parser.add_argument("--sets", nargs="+", default=published.FLAT_SETS + published.STACK_SETS)
    parser.add_argument("--jobs", type=int, help="threads for teaching")
    parser.add_argument("--keep", type=Path, help="a folder for the taught models, which a second run uses again")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared")
    given = parser.parse_args()
    data, rows = given.shared / "data", []
    if given.what == "shapes":
        for segmenter in given.segmenters:
            random_shapes(given.draws, segmenter)
        sys.exit()
    for name in given.sets:
        if given.what == "real":
            rows += scores(data, name, given.half, {segmenter: segmenter for segmenter in given.segmenters})
        else:
            with tempfile.TemporaryDirectory() as scratch:
                rows += taught_scores(data, name, given.half, (given.keep or Path(scratch)) / name, given.jobs)
    summarise(pd.DataFrame(rows))

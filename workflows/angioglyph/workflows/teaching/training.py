"""The workflow of `train`."""

from dataclasses import replace
from numbers import Integral
from typing import Unpack

import pandas as pd

from angioglyph.imaging.support import RULE_OPTIONS, flag
from angioglyph.metrics.support import is_network, require
from angioglyph.workflows.batches import Batch, Inputs
from angioglyph.workflows.input_options import InputOptions, Options, as_options
from angioglyph.workflows.messages import listed
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import PathLike, fingerprint
from angioglyph.workflows.running.keywords import Saving, with_run_keywords
from angioglyph.workflows.running.tasks import Runner, Task
from angioglyph.workflows.segmenter_choice import segmenter_setting, weights_key
from angioglyph.workflows.teaching.report import MODEL_FILE, finding, overlay_file, teaching_report
from angioglyph.workflows.teaching.teaching_task import TeachingTask

STEPS = 1000


@with_run_keywords
def train(
    inputs: Inputs,
    output: PathLike,
    *,
    mask: PathLike | None = None,
    scribbles: PathLike | None = None,
    steps: int | None = None,
    options: Options = None,
    seed: int = 0,
    **run: Unpack[Saving],
) -> Results:
    """Teach the segmenter from a few labelled images, and report how it does on labels that it was not shown.

    Parameters
    ----------
    inputs : path or paths
        Grey images, all flat or all stacks. A folder stands for its files.
    output : path
        A folder for `model.onnx`, `scores.csv`, `overlays/` and `report.html`.
    mask : path, optional
        A folder of corrected masks, named like the images; for one image, its mask.
    scribbles : path, optional
        In place of masks, label images with 0 for unlabelled, 1 for background and 2 for vessel.
    steps : int, optional
        Of training. The default takes about two minutes on two cores.
    options : mapping, optional
        As for `measure_files`. With a `segmenter`, that model is taught further.
    seed : int
        For the crops, and for which labels are held back.
    **run

    Returns
    -------
    Results
        Its `metrics` has each image's scores before and after, and its `finding` says whether teaching helped.

    Examples
    --------
    >>> train(["images/a.tif", "images/b.tif"], "taught", mask="corrected")  # doctest: +SKIP
    """
    runner, given = Runner(seed=seed, **run), as_options(options)
    labels = [path for path in (mask, scribbles, given.mask) if path is not None]
    steps = STEPS if steps is None else steps
    _check(given, len(labels), steps)
    batch = Batch.of_files(inputs, replace(given, mask=labels[0]))
    if graphs := [task.name for task in batch.tasks if is_network(task.path)]:
        raise ValueError(f"{listed(graphs)}: a graph has no pixels to learn from; give grey images")
    if not batch.tasks:
        raise ValueError("no images were given; give one or two, with their masks")
    for library in ("torch", "onnx"):
        require(library, extra="train", purpose="train")
    keys, files = batch.fingerprints()
    # As one input, so that the folder of a run that failed takes the mended labels.
    key = fingerprint(keys, scribbles is not None, steps, segmenter_setting(given, output, overwrite=True))
    overlays = [overlay_file(task.stem, stage) for task in batch.tasks for stage in ("before", "after")]
    folder = runner.open_folder(
        output,
        "train",
        {},
        [MODEL_FILE, "scores.csv", "report.html", *overlays],
        inputs={"teaching": key},
        protected=files,
    )
    # A worker on a cluster cannot call back.
    own = replace(runner, progress=None) if runner.scheduler else runner
    call = TeachingTask(batch.tasks, scribbles is not None, steps, folder.seed, folder.path.absolute(), own)
    task = Task("teaching", call, [MODEL_FILE, *overlays], weights_key(given))
    (record,) = replace(runner, progress=None).run("Teaching", [task], folder)
    table = pd.DataFrame(record["rows"]).assign(segmenter_sha256=record["sha256"], format_version=1)
    folder.write_table("scores.csv", table)
    found, warnings = finding(table, folder.path / MODEL_FILE)
    results = Results(metrics=table, finding=found, warnings=(*warnings, *record["warnings"]))
    folder.write("report.html", teaching_report(results, record["model"], folder))
    return results


def _check(given: InputOptions, n_label_options: int, steps: int) -> None:
    if n_label_options != 1:
        raise ValueError(
            "train needs labels: give either --mask or --scribbles, with a folder of files named like the images"
        )
    if not isinstance(steps, Integral) or not 1 <= steps <= 10**6:
        raise ValueError(f"steps={steps!r} is refused; give a whole number from 1 to 1,000,000")
    given.check()
    if given.section:
        raise ValueError("--section has no part in teaching; leave it out, and give it when you use the model")
    if given.method == "rule":
        named = listed(map(flag, given.given(*RULE_OPTIONS))) or "--segmenter rule"
        raise ValueError(f"the rule cannot be taught; leave out {named}")
    if unused := given.given("hollow", "thickness", "field", "marker", "bands"):
        raise ValueError(f"{listed(map(flag, unused))} has no part in teaching; leave it out")

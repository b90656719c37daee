"""Say whether the model grows networks like the data."""

from collections.abc import Mapping
from typing import Any

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.validation.batches import Inputs
from angioglyph.validation.growth import read_start
from angioglyph.validation.matching.assessment import OUTPUTS, assess, check_options
from angioglyph.validation.matching.specimens import gather, measure_specimens
from angioglyph.validation.reports.page import page
from angioglyph.validation.reports.validation import finding, validation_sections
from angioglyph.validation.results import Results
from angioglyph.validation.running.folders import PathLike
from angioglyph.validation.running.tasks import Progress, Runner


def validate(
    inputs: Inputs,
    output: PathLike,
    *,
    parameters: Parameters | None = None,
    start: Network | PathLike | None = None,
    group: str | None = None,
    margin: float = 0.2,
    replicates: int | None = None,
    depth: float | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Test the model for equivalence with images or graphs, like with like, and write a report.

    Parameters
    ----------
    inputs : path or paths
        Images or graphs, each a subject of its own; folders of them; or one sample sheet.
    output : path
        A folder. The same call into the same folder does only what is missing.
    parameters : Parameters, optional
        By default the `reference` preset.
    start : Network or path, optional
        Grow from this network.
    group : str, optional
        Which group of a sample sheet to take.
    margin : float
        Ratios from 1 / (1 + margin) to 1 + margin count as agreement.
    replicates : int, optional
        Simulations to compare with; by default about 400 for graphs and 100 for images.
    depth : float, optional
        For 2D data, the depth in µm of the slab that was projected. By default the whole simulation is.
    seed : int, optional
        By default a fresh one, which the folder records.
    overwrite : bool
        Replace other results in that folder.
    options, jobs, scheduler, progress
        As for `measure_files`.

    Returns
    -------
    Results
        Its `tests` has the ratio of model to data, a 90% interval and a `verdict` for the glyph and each metric.
    """
    runner, parameters = Runner(jobs, scheduler, progress), parameters or Parameters()
    check_options(margin, replicates, depth)
    (batch, sheets), (first, start_key, start_files) = gather(inputs, group, options), read_start(start)
    settings: dict[str, Any] = {"parameters": parameters.model_dump(), "start": start_key}
    settings |= {"margin": margin, "replicates": replicates, "depth": depth}
    folder = batch.open_folder(
        output, "validate", settings, OUTPUTS, seed=seed, overwrite=overwrite, protected=[*sheets, *start_files]
    )
    assessment = assess(
        measure_specimens(batch, runner, folder, depth), parameters, first, replicates, margin, runner, folder
    )
    results = assessment.results(finding(assessment))
    folder.write("report.html", page("The model against the data", validation_sections(assessment, results, folder)))
    runner.tell("Reporting", 1, 1)
    return results

"""Say whether the model grows networks like the data."""

from typing import Unpack

from angioglyph.engine import Parameters
from angioglyph.metrics import Network
from angioglyph.validation.equivalence.assessment import OUTPUTS, Study, assess
from angioglyph.validation.equivalence.report import finding, validation_sections
from angioglyph.workflows import Results
from angioglyph.workflows.support import Inputs, Options, PathLike, Runner, Seeded, as_options, page, with_run_keywords


@with_run_keywords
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
    options: Options = None,
    **run: Unpack[Seeded],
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
    options : mapping, optional
        As for `measure_files`.
    **run

    Returns
    -------
    Results
        Its `tests` has the ratio of model to data, a 90% interval and a `verdict` for the glyph and each metric.

    Examples
    --------
    >>> validate("images", "validated", parameters=load_parameters(config="fit/fitted.toml")).tests  # doctest: +SKIP
    """
    runner, parameters = Runner(**run), parameters or Parameters()
    study = Study(inputs, group, as_options(options), parameters, start, margin, replicates, depth)
    folder, specimens, first = study.begin(runner, output, "validate", OUTPUTS)
    assessment = assess(specimens, parameters, first, replicates, margin, runner, folder)
    results = assessment.results(finding(assessment))
    folder.write("report.html", page("The model against the data", validation_sections(assessment, results, folder)))
    runner.tell("Reporting", 1, 1)
    return results

"""The workflows of `measure` and `extract`."""

from typing import Unpack

from angioglyph.workflows.batches import TABLES, Batch, Inputs
from angioglyph.workflows.input_options import Options
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import PathLike
from angioglyph.workflows.running.keywords import Saving, Workers, with_run_keywords
from angioglyph.workflows.running.tasks import Runner


@with_run_keywords
def measure_files(inputs: Inputs, *, options: Options = None, **run: Unpack[Workers]) -> Results:
    """Measure images, graphs and saved networks, and write nothing.

    Parameters
    ----------
    inputs : path or paths
        A folder stands for its files.
    options : mapping, optional
        Options of `angioglyph.imaging.analyse` for images; those of `read_network` for graphs;
        and `slices=True` to take each folder as one stack.
    **run

    Returns
    -------
    Results
        Its `metrics` has a row for each input, in µm where the scale is known.

    Examples
    --------
    >>> table = measure_files("images", options={"pixel_size": 0.65}).metrics  # doctest: +SKIP
    """
    return Batch.of_files(inputs, options).run(Runner(**run))


@with_run_keywords
def extract_files(inputs: Inputs, output: PathLike, *, options: Options = None, **run: Unpack[Saving]) -> Results:
    """Measure images, and save each one's mask, overlay and network.

    Parameters
    ----------
    inputs, options
        As for `measure_files`.
    output : path
        A folder. The same call into the same folder does only what is missing.
    **run

    Returns
    -------
    Results
        Its `metrics` has a row for each input, in µm where the scale is known.

    Examples
    --------
    >>> extract_files("images", "extracted", options={"channel": 2})  # doctest: +SKIP
    """
    runner, batch = Runner(seed=0, **run), Batch.of_files(inputs, options)
    folder = batch.open_folder(runner, output, "extract", {}, TABLES)
    results = batch.run(runner, folder)
    batch.save_tables(results.metrics, folder)
    return results

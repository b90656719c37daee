"""Blood flow and oxygen in many files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from angioglyph.flow import FlowSettings
from angioglyph.flow.support import OF_OXYGEN
from angioglyph.metrics.support import coded, is_network
from angioglyph.workflows.batches import Batch, Inputs, as_paths, file_for, samples_in
from angioglyph.workflows.input_options import InputOptions, Options, as_options
from angioglyph.workflows.messages import listed
from angioglyph.workflows.perfusion.flow_task import FlowAnalysis, has_vtk
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import PathLike
from angioglyph.workflows.running.keywords import Saving, with_run_keywords
from angioglyph.workflows.running.tasks import Runner
from angioglyph.workflows.sheets import Sample, read_sheet
from angioglyph.workflows.sheets.inputs import edge_table
from angioglyph.workflows.sheets.samples import file_in_column

_NO_VTK = coded(
    "vtp-not-written",
    "No .vtp files were written for ParaView; for those, `pip install vtk`, and `angioglyph convert` each network.",
)


@with_run_keywords
def flow_files(
    inputs: Inputs,
    output: PathLike,
    *,
    oxygen: bool = False,
    boundaries: PathLike | None = None,
    settings: FlowSettings | Mapping[str, Any] | None = None,
    options: Options = None,
    **run: Unpack[Saving],
) -> Results:
    """Compute the blood flow in graphs, images or simulations, and write a report.

    Parameters
    ----------
    inputs : path or paths
        Files, folders of them, or one sample sheet.
    output : path
        A folder. The same call into the same folder does only what is missing.
    oxygen : bool
        Compute the tissue's oxygen too.
    boundaries : path, optional
        A table for `read_boundaries`, or a folder of them named like the inputs. A sheet's column `boundaries` wins.
    settings : FlowSettings or mapping, optional
    options : mapping, optional
        As for `measure_files`.
    **run

    Returns
    -------
    Results
        Its `metrics` has a row for each input, in µm where the scale is known, with speed in mm/s and PO2 in mmHg.

    Examples
    --------
    >>> flow_files("tumour.dat", "perfused", oxygen=True, settings={"inflow_po2": 50})  # doctest: +SKIP
    """
    runner, given = Runner(seed=0, **run), as_options(options)
    chosen = settings if isinstance(settings, FlowSettings) else FlowSettings(**settings or {})
    if refused := given.given("section", "bands"):
        raise ValueError(f"flow needs whole vessels, which --{next(iter(refused))} cuts; leave it out")
    samples, sheets = _samples(as_paths(inputs), given)
    tables = {sample.name: file_in_column(sample, "boundaries", sheets[0]) for sample in samples if sheets}
    if boundaries is not None and not Path(boundaries).exists():
        raise ValueError(f"{boundaries}: there is no such table or folder of boundary conditions; check its name")
    if boundaries is not None and len(samples) > 1 and not Path(boundaries).is_dir():
        raise ValueError(
            f"{boundaries}: one table cannot serve {len(samples)} networks; "
            "give a folder of tables named like them, or a `boundaries` column in a sample sheet"
        )

    def analysis(sample: Sample, stem: str) -> FlowAnalysis:
        table = tables.get(sample.name) or (boundaries and file_for(stem, Path(boundaries), "tables", ".csv"))
        whole = Path(table).absolute() if table else None
        return FlowAnalysis(stem, chosen, whole, oxygen, has_vtk(), given.segment_types is not None)

    batch = Batch(samples, given, analysis)
    stored = {"oxygen": oxygen or None, "flow": chosen.model_dump()}
    folder = batch.open_folder(runner, output, "flow", stored, ("metrics.csv", "report.html"), sheets)
    results = batch.run(runner, folder)
    if results.metrics.empty:
        return results
    from angioglyph.workflows.perfusion.report import finding, flow_report

    warnings = [*results.warnings, *_unused(chosen, oxygen, results), *([] if has_vtk() else [_NO_VTK])]
    results = replace(results, warnings=tuple(warnings), finding=finding(results.metrics, chosen))
    folder.write_table("metrics.csv", results.metrics)
    runner.tell("Reporting", 0, 1)
    folder.write("report.html", flow_report(results, chosen, folder))
    runner.tell("Reporting", 1, 1)
    return results


def _samples(paths: list[Path], options: InputOptions) -> tuple[list[Sample], list[Path]]:
    """The samples, and the sheet that they are from, if any."""
    tables = [path for path in paths if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") and path.is_file()]
    sheets = [path for path in tables if not is_network(edge_table(path))]
    if sheets and len(paths) > 1:
        raise ValueError(
            f"{sheets[0]}: a sample sheet comes alone, and a table of boundary conditions after --boundaries"
        )
    return (read_sheet(sheets[0]) if sheets else samples_in(paths, "", options)), sheets


def _unused(settings: FlowSettings, oxygen: bool, results: Results) -> list[str]:
    reasons = {} if oxygen else dict.fromkeys(OF_OXYGEN, "without --oxygen")
    reasons |= {} if (results.metrics["ndim"] == 2).any() else {"tissue_thickness": "for 3D networks"}
    if (results.metrics["boundaries"] == "given").all():
        reasons["target_shear"] = "where boundary conditions are given"
    if settings.flows == "file":
        reasons["phase_separation"] = "with flows=file"
    idle = [f"{name} {why}" for name, why in reasons.items() if name in settings.model_fields_set]
    return [coded("option-unused", f"These settings do nothing: {listed(idle)}; leave them out.")] if idle else []

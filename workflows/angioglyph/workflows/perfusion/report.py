"""The report of `flow`."""

import numpy as np
import pandas as pd
import tifffile

from angioglyph.flow import FlowSettings
from angioglyph.flow.support import HYPOXIC_PO2, OF_OXYGEN
from angioglyph.glyphs.support import axis_label, flow_range, number, plot_flow, plot_oxygen
from angioglyph.metrics import Network, read_network
from angioglyph.metrics.support import OF_FLOW
from angioglyph.workflows.messages import counted
from angioglyph.workflows.reporting.blocks import Block, Picture, Section, Table, Text
from angioglyph.workflows.reporting.methods import source_sentences
from angioglyph.workflows.reporting.page import page
from angioglyph.workflows.reporting.parts import failure_blocks, parameter_table, warning_section
from angioglyph.workflows.results import Results
from angioglyph.workflows.running.folders import ResultFolder

_MOST_DRAWN = 24

_ESTIMATES = (
    "Estimated boundary conditions show little. The flows are those that bring wall shear stress near a chosen target, "
    "so their size follows from that choice, and any vessel may run the other way. In a mesentery with known speeds, "
    "such estimates reached a rank correlation of 0.34, against 0.84 with measured boundary conditions and 0.25 for "
    "diameter alone. Among five published networks, no measure of flow or oxygen taken without boundary conditions "
    "separated tumour from healthy tissue, and adding 1 µm to every diameter raised flows by 6 to 86%. Read "
    "these numbers as properties of the geometry under an assumption, never as the flow or oxygen of the tissue."
)


def finding(table: pd.DataFrame, settings: FlowSettings) -> tuple[str, ...]:
    """The results in a sentence, and what they rest on."""

    def span(name: str, form: str) -> str:
        return " to ".join(dict.fromkeys(format(value, form) for value in (table[name].min(), table[name].max())))

    text = (
        f"In {counted(len(table), 'network')}, blood flows in {span('perfused_fraction', '.0%')} of the length, at a "
        f"mean speed of {span('mean_speed', '.2g')} mm/s and a wall shear stress of "
        f"{span('mean_shear', '.3g')} dyn/cm²."
    )
    if "mean_po2" in table:
        text += (
            f" The tissue's mean PO2 is {span('mean_po2', '.1f')} mmHg, and {span('hypoxic_fraction', '.0%')} of it is "
            f"hypoxic, at a demand of {settings.oxygen_demand:g} cm³O₂/cm³/s."
        )
    doubts = {
        "rest on estimated boundary conditions, and describe the geometry alone": table["boundaries"] == "estimated",
        "did not converge": ~table["converged"].astype(bool),
    }
    return (
        text,
        *(
            f"{'These results' if rows.all() else f'The results of {rows.sum()} of them'} {doubt}."
            for doubt, rows in doubts.items()
            if rows.any()
        ),
    )


def flow_report(results: Results, settings: FlowSettings, folder: ResultFolder) -> str:
    """The page."""
    table = results.metrics
    lead, *doubts = results.finding
    found: list[Block] = [*failure_blocks(results.failures), Text(lead, "lead"), *(Text(x, "alert") for x in doubts)]
    found += [Text(_ESTIMATES)] if (table["boundaries"] == "estimated").any() else []
    labels = [name for name in ("source", "group", "boundaries") if name in table]
    metrics = [name for name in OF_FLOW if name in table]
    rows = [
        [*(str(row[name]) for name in labels), *(number(row[name]) for name in metrics)]
        for row in table.to_dict("records")
    ]
    found.append(Table([*map(str.capitalize, labels), *map(axis_label, metrics)], rows))
    if "group" in table:
        found.append(Text("To test the groups' differences, give metrics.csv to `angioglyph compare`.", "note"))
    methods: list[Block] = [
        Text(_methods(table, settings), "quote"),
        parameter_table(settings, () if "mean_po2" in table else OF_OXYGEN, title="Setting"),
    ]
    networks = [read_network(folder.path / f"networks/{stem}.npz") for stem in _captions(table)]
    sections = [
        Section("Finding", found),
        Section("Flow and shear", _flow_blocks(table, networks)),
        Section("Oxygen", _oxygen_blocks(table, networks, folder) if "mean_po2" in table else []),
        warning_section(results.warnings),
        Section("Methods", methods),
    ]
    return page("Blood flow and oxygen" if "mean_po2" in table else "Blood flow", sections)


def _captions(table: pd.DataFrame) -> dict[str, str]:
    """By stem, of those that are drawn."""
    return {
        row["stem"]: " · ".join(
            map(str, filter(None, [row["source"], row.get("group"), f"{row['boundaries']} boundaries"]))
        )
        for row in table.head(_MOST_DRAWN).to_dict("records")
    }


def _flow_blocks(table: pd.DataFrame, networks: list[Network]) -> list[Block]:
    captions = _captions(table)
    ranges = {name: flow_range(networks, name) for name in ("flow", "shear")}
    rest = f" These are the first {len(captions)}; all are in networks/." if len(table) > len(captions) else ""
    note = Text(f"Seen along z, with one colour scale for all. Vessels with no flow are grey.{rest}", "note")
    return [note] + [
        Picture.of_figure(plot_flow(network, ranges), f"Flow and shear in {caption}", caption, kind="jpeg")
        for network, caption in zip(networks, captions.values(), strict=True)
    ]


def _oxygen_blocks(table: pd.DataFrame, networks: list[Network], folder: ResultFolder) -> list[Block]:
    blocks: list[Block] = [Text(f"Hypoxic tissue, below {HYPOXIC_PO2:g} mmHg, is outlined in the section.", "note")]
    top = max(table["inflow_po2"].max(), 2 * HYPOXIC_PO2)
    for network, (stem, caption) in zip(networks, _captions(table).items(), strict=True):
        with tifffile.TiffFile(folder.path / f"oxygen/{stem}.ome.tif") as file:
            pixels = tifffile.xml2dict(file.ome_metadata or "")["OME"]["Image"]["Pixels"]
            po2 = file.asarray().reshape([pixels[f"Size{axis}"] for axis in "ZYX"])
        first = np.ravel(pixels["Plane"])[0]
        origin, spacing = (
            [float(part[f"{key}{axis}"]) for axis in "XYZ"]
            for part, key in ((first, "Position"), (pixels, "PhysicalSize"))
        )
        figure = plot_oxygen(po2, origin, spacing, network, hypoxic=HYPOXIC_PO2, top=top)
        blocks.append(Picture.of_figure(figure, f"The oxygen round {caption}", caption, kind="jpeg"))
    return blocks


def _methods(table: pd.DataFrame, settings: FlowSettings) -> str:
    law = "a viscosity of 3 cP" if settings.viscosity == "constant" else "the in vivo viscosity law (Pries et al. 1994)"
    cells = "phase separation (Pries and Secomb 2005)" if settings.phase_separation else "a uniform haematocrit"
    sentences = source_sentences(table)
    if settings.flows == "file":
        sentences.append(f"Flows and haematocrits were taken from the files, and shear and pressure from {law}.")
    else:
        sentences.append(f"Blood flow was computed by Poiseuille's law, with {law} and {cells}.")
    if n_estimated := (table["boundaries"] == "estimated").sum():
        sentences.append(
            f"For {counted(n_estimated, 'network')}, the pressures of open ends were estimated by least squares, after "
            f"Fry et al. (2012), aiming at a wall shear stress of {settings.target_shear:g} dyn/cm²."
        )
    sentences += [f"All flows were multiplied by {settings.flow_scale:g}."] if settings.flow_scale != 1 else []
    if "mean_po2" in table:
        sentences.append(
            "Tissue PO2 was computed by finite volumes in a sealed box, as diffusion with Michaelis–Menten uptake "
            f"(Dα = {settings.krogh_coefficient:g} cm³O₂/cm/s/mmHg, M0 = {settings.oxygen_demand:g} cm³O₂/cm³/s, Km = "
            f"{settings.half_demand_po2:g} mmHg). Vessels were line sources, depleted along a Hill curve, "
            f"{'with' if settings.intravascular_resistance else 'without'} intravascular resistance."
        )
    return " ".join(sentences)

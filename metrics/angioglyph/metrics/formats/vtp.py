"""VTK PolyData, and the collections of it that ParaView plays as a film."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from angioglyph.metrics.atomic import whole_file
from angioglyph.metrics.extras import require
from angioglyph.metrics.formats.building import Thickness, build, checked_widths, find_width, to_radius, with_values
from angioglyph.metrics.formats.centrelines import without_repeats
from angioglyph.metrics.formats.header import KEY, read_header, write_header
from angioglyph.metrics.formats.vtp_claims import check_claims
from angioglyph.metrics.network import Network
from angioglyph.metrics.warning_codes import coded

_VMTK = "MaximumInscribedSphereRadius"
_VMTK_UNIT = coded(
    "unit-unlikely",
    "It is from VMTK, which mostly works in mm, but was taken to be in µm; for mm, give --graph-scale 1000.",
)


def read_vtp(path: Path, thickness: Thickness) -> Network:
    """The lines of a `.vtp` file. Another tool's lines are joined wherever they share a position."""
    check_claims(path)
    reader = _vtk("vtkIOXML", path).vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    with _errors_raised(path):
        reader.Update()
    data, to_numpy = reader.GetOutput(), _vtk("util.numpy_support", path).vtk_to_numpy
    note = data.GetFieldData().GetAbstractArray(KEY)
    stored = read_header(None if note is None else str(note.GetValue(0)))
    if not data.GetNumberOfLines():
        if not stored:
            raise ValueError("it holds no lines; give the vessels' centrelines, not their surface")
        joined, offsets = np.empty(0, dtype=np.int64), np.zeros(1, dtype=np.int64)
    else:
        joined, offsets = to_numpy(data.GetLines().GetConnectivityArray()), to_numpy(data.GetLines().GetOffsetsArray())
    positions = to_numpy(data.GetPoints().GetData()) if data.GetNumberOfPoints() else np.empty((0, 3))
    sizes = np.diff(offsets)
    if (sizes < 0).any() or sizes.sum() != len(joined) or ((joined < 0) | (joined >= len(positions))).any():
        raise ValueError("its lines name points that it does not hold; export it again")
    lines = np.repeat(np.arange(len(sizes)), sizes)
    steps = np.flatnonzero(lines[:-1] == lines[1:])
    edges = np.column_stack([joined[steps], joined[steps + 1]])

    warnings: list[str] = []
    on_cells, on_points = (_scalars(part, to_numpy) for part in (data.GetCellData(), data.GetPointData()))
    radii: Any = np.nan
    if name := find_width(on_cells):
        # Cell values run over the vertex cells first.
        widths = checked_widths(on_cells[name][data.GetNumberOfVerts() :], lambda index: f"line {index}")
        radii = widths[lines[steps]] * to_radius(name, thickness, warnings)
    elif name := find_width(on_points):
        widths = checked_widths(on_points[name], lambda index: f"point {index}") * to_radius(name, thickness, warnings)
        if name == _VMTK and not stored and np.isfinite(positions).all():
            edges = without_repeats(positions.astype(float), widths, np.split(joined, offsets[1:-1]))
            warnings.append(_VMTK_UNIT)
        radii = widths[edges].mean(axis=1)
    if stored:
        per_edge = {name: values[data.GetNumberOfVerts() :][lines[steps]] for name, values in on_cells.items()}
        with_values(stored, lambda name: on_points.get(name, np.nan), lambda name: per_edge.get(name, np.nan))
        return build(positions, edges, radii, warnings, cut=on_points.get("cut"), **stored)
    positions, merged = np.unique(positions + 0.0, axis=0, return_inverse=True)  # adding 0 turns -0 into 0
    edges, radii = merged.ravel()[edges], np.broadcast_to(radii, len(edges))
    if (sizes > 2).any():  # the lines follow the vessels, so two steps between the same points are one
        kept = np.sort(np.unique(np.sort(edges, axis=1), axis=0, return_index=True)[1])
        kept = kept[edges[kept, 0] != edges[kept, 1]]
        edges, radii = edges[kept], radii[kept]
    return build(positions, edges, radii, warnings)


def write_vtp(network: Network, path: Path) -> None:
    """One line per edge, with its data. `radius` is on the points too, for ParaView's Tube filter."""
    core, model = _vtk("vtkCommonCore", path), _vtk("vtkCommonDataModel", path)
    support = _vtk("util.numpy_support", path)

    def array(values: NDArray[Any], name: str) -> Any:
        made = support.numpy_to_vtk(np.array(values), deep=True)
        made.SetName(name)
        return made

    data, points, lines, note = model.vtkPolyData(), core.vtkPoints(), model.vtkCellArray(), core.vtkStringArray()
    points.SetData(array(network.positions, "Points"))
    ends = network.edges.ravel()
    lines.SetData(array(np.arange(0, len(ends) + 1, 2), "offsets"), array(ends, "connectivity"))
    data.SetPoints(points)
    data.SetLines(lines)
    at_nodes = np.bincount(ends, np.repeat(network.radii, 2), len(network.positions)) / network.degrees.clip(1)
    data.GetCellData().AddArray(array(network.radii, "radius"))
    data.GetPointData().SetScalars(array(at_nodes, "radius"))
    data.GetPointData().AddArray(array(network.cut.astype(np.uint8), "cut"))
    for part, values in ((data.GetPointData(), network.node_data), (data.GetCellData(), network.edge_data)):
        for name in values:
            part.AddArray(array(values[name], name))
    note.SetName(KEY)
    note.InsertNextValue(write_header(network))
    data.GetFieldData().AddArray(note)
    writer = _vtk("vtkIOXML", path).vtkXMLPolyDataWriter()
    writer.SetInputData(data)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()  # so that a full disk is Python's error, not a line in VTK's log
    writer.Write()
    with whole_file(path) as partial:
        partial.write_text(writer.GetOutputString(), encoding="utf-8")


def write_pvd(networks: Sequence[Network], path: Path, times: Sequence[float]) -> None:
    """A `.vtp` per network, numbered beside `path`, and last the collection that lists them."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for number, (network, time) in enumerate(zip(networks, times, strict=True)):
        frame = path.with_name(f"{path.stem}_{number:04d}.vtp")
        write_vtp(network, frame)
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), part="0", file=frame.name)
    ElementTree.indent(root)
    with whole_file(path) as partial:
        ElementTree.ElementTree(root).write(partial, encoding="utf-8", xml_declaration=True)


def _vtk(module: str, path: Path) -> Any:
    return require(f"vtkmodules.{module}", extra="formats", purpose=f"{path}: the VTK format")


@contextmanager
def _errors_raised(path: Path) -> Iterator[None]:
    """VTK prints its errors and carries on. Collect them instead, and raise the first."""
    core = _vtk("vtkCommonCore", path)
    window, before = core.vtkStringOutputWindow(), core.vtkOutputWindow.GetInstance()
    verbosity = core.vtkLogger.GetCurrentVerbosityCutoff()
    core.vtkOutputWindow.SetInstance(window)
    core.vtkLogger.SetStderrVerbosity(core.vtkLogger.VERBOSITY_OFF)
    try:
        yield
    finally:
        core.vtkLogger.SetStderrVerbosity(verbosity)
        core.vtkOutputWindow.SetInstance(before)
    if error := re.search(r"ERROR.*\n(?:.*?\): )?(.*)", str(window.GetOutput())):
        raise ValueError(f"it is damaged ({error[1].strip()[:160]}); export it again")


def _scalars(part: Any, to_numpy: Any) -> dict[str, NDArray[np.float64]]:
    arrays = (part.GetArray(i) for i in range(part.GetNumberOfArrays()))
    single = (one for one in arrays if one is not None and one.GetNumberOfComponents() == 1 and one.GetDataTypeSize())
    return {str(one.GetName()): to_numpy(one).astype(np.float64) for one in single}

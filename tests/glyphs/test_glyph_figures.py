import itertools
import math
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patches import Circle, Ellipse, Polygon, Wedge
from samples import comb

from angioglyph.glyphs import draw_metric, draw_network, draw_overlay, plot_glyphs, save_figure
from angioglyph.glyphs.canvas import new_axes
from angioglyph.glyphs.labels import display_unit
from angioglyph.metrics import Network

BASE = {
    "total_length": 1000,
    "length_density": 0.01,
    "extent_x": 400,
    "extent_y": 200,
    "branch_points_per_length": 0.004,
    "volume_fraction": 0.1,
    "mean_diameter": 8,
    "tortuosity": 1.1,
}


def figure_of(changes, **options):
    table = pd.DataFrame([BASE | {"group": "healthy"}, BASE | {"group": "tumour"} | changes])
    return plot_glyphs(table, reference="healthy", **options)


def patches(ax, kind):
    return [patch for patch in ax.patches if type(patch) is kind]


def texts(figure):
    return [text.get_text() for ax in figure.axes for text in ax.texts]


def test_the_reference_sits_at_half_of_each_range_and_others_in_proportion():
    changes = {"total_length": 1500, "extent_x": 600, "branch_points_per_length": 0.006, "volume_fraction": 0.15}
    panels = figure_of(changes).axes[:2]
    assert [patches(ax, Wedge)[0].theta2 - patches(ax, Wedge)[0].theta1 for ax in panels] == [180, 270]
    assert [len(patches(ax, Polygon)) for ax in panels] == [8, 12]
    assert [(e.width, e.height) for ax in panels for e in patches(ax, Ellipse)] == [(1, 0.5), (1.5, 0.5)]
    assert [patches(ax, Circle)[-1].get_facecolor()[0] for ax in panels] == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("metric", ["total_length", "branch_points_per_length", "volume_fraction", "extent_x"])
@pytest.mark.parametrize(("factor", "marks"), [(1.9, 0), (2.1, 1)])
def test_past_twice_the_reference_is_marked(metric, factor, marks):
    figure = figure_of({metric: BASE[metric] * factor})
    assert sum(line.get_marker() == "+" for line in figure.axes[1].lines) == marks
    assert texts(figure).count("Plus: off the scale") == marks


def test_the_paper_style_leaves_out_our_elements():
    full, paper = (figure_of({}, style=style, intervals={"tumour": (0.5, 1.5)}) for style in ("full", "paper"))
    band = patches(full.axes[1], Wedge)[0]
    assert (90 - band.theta2, 90 - band.theta1) == (90, 270)
    assert len(patches(paper.axes[1], Wedge)) == 1
    ours = {"Pale band: 95% interval", "Thickness of rays: diameter", "Waviness of rays: tortuosity"}
    assert ours <= set(texts(full))
    assert not ours & set(texts(paper))


def test_the_arc_is_labelled_as_a_density_when_it_is_one():
    figure = figure_of({"total_length": 5000, "length_density": 0.005}, length="length_density")
    arc = patches(figure.axes[1], Wedge)[0]
    assert arc.theta2 - arc.theta1 == 90
    assert "Red arc: length density" in texts(figure)


def test_a_simulation_shows_its_start_and_its_chemotaxis():
    still = BASE | {"group": "still", "chemotaxis": 0, "displacement": 0, "centre_x": 0, "centre_y": 0}
    drawn = still | {"group": "drawn", "chemotaxis": 0.1, "displacement": 100, "centre_x": -100}
    panels = plot_glyphs(pd.DataFrame([still, drawn]), reference="still").axes[:2]
    assert [len(patches(ax, Polygon)) for ax in panels] == [8, 9]
    # 100 µm is half of the ellipse's half-width, which is drawn as 0.5.
    assert [line.get_xdata()[1] for line in panels[1].lines if line.get_marker() == "o"] == [0.25]


def test_subjects_count_equally_however_many_images_each_has():
    rows = [BASE | {"group": "a", "subject": 0}]
    rows += [BASE | {"group": "b", "subject": s, "total_length": x} for s, x in [(1, 500)] * 3 + [(2, 1500)]]
    arc = patches(plot_glyphs(pd.DataFrame(rows), reference="a").axes[1], Wedge)[0]
    assert arc.theta2 - arc.theta1 == 180


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "$x_1$", r"$\frac$", "=SUM(A1)", "α & β"])
def test_a_name_stays_text(name, tmp_path):
    save_figure(figure_of({"group": name}), tmp_path / "glyphs.svg")
    svg = ET.parse(tmp_path / "glyphs.svg")
    assert name in "".join(node.text or "" for node in svg.iter("{http://www.w3.org/2000/svg}text"))
    assert not [node for node in svg.iter() if node.tag.endswith("script")]


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_formats(suffix, start, tmp_path):
    save_figure(figure_of({}), tmp_path / f"glyphs.{suffix}", dpi=50)
    assert (tmp_path / f"glyphs.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize("columns", [2, 4])
@pytest.mark.parametrize("name", ["a very long name for the treated group {}", "WILD-TYPE MMTV-PYMT WOMEN W{}"])
def test_labels_neither_overlap_nor_leave_the_page_with_eight_groups(columns, name):
    table = pd.DataFrame([BASE | {"group": name.format(n), "total_length": 1000 + 500 * n} for n in range(8)])
    figure = plot_glyphs(table, reference=name.format(0), columns=columns, intervals={name.format(1): (1, 2)})
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for ax in figure.axes for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_an_empty_group_has_a_glyph():
    empty = dict.fromkeys(BASE, math.nan) | {"total_length": 0, "extent_x": 0, "extent_y": 0, "volume_fraction": 0}
    assert not patches(figure_of(empty).axes[1], Wedge)


def test_each_subject_is_one_dot_in_the_readers_unit():
    table = pd.DataFrame(
        {"group": list("aaabb"), "subject": [1, 1, 2, 3, 4], "total_length": [1e3, 3e3, 4e3, 5e3, 6e3]}
    )
    ax = draw_metric(new_axes(), table, "total_length")
    (dots,) = [item for item in ax.collections if isinstance(item, PathCollection)]
    assert dots.get_offsets()[:, 1].tolist() == [2, 4, 5, 6]
    assert ax.get_ylabel() == "Total length (mm)"


@pytest.mark.parametrize(
    ("metric", "ndim", "factor", "unit"),
    [
        ("branch_points_per_length", 3, 1e3, "per mm"),
        ("length_density", 2, 1e3, "mm/mm²"),
        ("length_density", 3, 1e6, "mm/mm³"),
        ("tip_density", 3, 1e9, "per mm³"),
        ("ellipse_area", 3, 1e-6, "mm²"),
        ("mean_diameter", 3, 1, "µm"),
    ],
)
def test_display_units(metric, ndim, factor, unit):
    assert display_unit(metric, "um", ndim) == (pytest.approx(factor), unit)


def test_a_drawing_has_every_edge_and_a_true_scale_bar():
    ax = draw_network(new_axes(), comb(3), limits=((0, 400), (0, 400)))
    assert len(ax.collections[0].get_segments()) == 7
    assert ax.texts[0].get_text() == "100 µm"
    assert np.ptp(ax.lines[0].get_xdata()) == pytest.approx(0.25)


def test_an_overlay_marks_branch_points_where_they_are():
    tee = Network([[2, 10], [10, 10], [18, 10], [10, 2]], [[0, 1], [1, 2], [1, 3]], unit="px")
    ax = draw_overlay(new_axes(), np.eye(20), np.eye(20, dtype=bool), tee)
    (marks,) = [line for line in ax.lines if line.get_label() == "branch point"]
    assert marks.get_xydata().tolist() == [[10, 10]]
    assert [len(item.get_segments()) for item in ax.collections if type(item) is LineCollection] == [3]
    assert ax.get_ylim() == (19.5, -0.5)

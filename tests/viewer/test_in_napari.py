"""In a real napari window. Set ANGIOGLYPH_SCREENSHOTS to a folder to keep a picture of each step."""

import importlib.util
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from circuits import lattice, write_dat
from organs import capillary_bed, mask_of
from photographs import plain
from samples import contents, write_stripes
from scipy import ndimage
from uv import find_uv_bin

from angioglyph.cli.app import app
from angioglyph.engine import Parameters
from angioglyph.imaging import display
from angioglyph.metrics import write_network
from angioglyph.workflows import extract_files, flow_files, simulate_ensemble

pytestmark = pytest.mark.viewer
ROOT = Path(__file__).parents[2]


class Window:
    """The viewer with its panel, and the answers that its dialogues get."""

    def __init__(self, monkeypatch):
        import napari
        from qtpy.QtGui import QDesktopServices
        from qtpy.QtWidgets import QMessageBox

        self.viewer, self.answers, self.urls = napari.Viewer(), [], []
        self.viewer.window.resize(1500, 1000)
        self.panel = self.viewer.window.add_plugin_dock_widget("angioglyph")[1]
        self.session, self.layers = self.panel.session, self.viewer.layers
        monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton[self.answers.pop(0)])
        monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: self.urls.append(url.toLocalFile()))

    def wait(self):
        from qtpy.QtWidgets import QApplication

        deadline, n_quiet = time.monotonic() + 400, 0
        while n_quiet < 3:
            assert time.monotonic() < deadline
            QApplication.processEvents()
            n_quiet = 0 if self.session.jobs.is_busy or self.session.is_loading else n_quiet + 1
            time.sleep(0.03)

    def open(self, path):
        self.viewer.open(path, plugin="angioglyph")
        self.wait()

    def press(self, tab, title):
        self.panel.tabs.setCurrentWidget(getattr(self.panel, tab))
        getattr(self.panel, tab).buttons[title].click()
        self.wait()

    @property
    def message(self):
        return self.panel.message.toPlainText()

    def shoot(self, name):
        self.wait()
        if folder := os.environ.get("ANGIOGLYPH_SCREENSHOTS"):
            self.viewer.screenshot(f"{folder}/{name}.png", canvas_only=False, flash=False)


@pytest.fixture
def window(monkeypatch):
    made = Window(monkeypatch)
    yield made
    made.session.scene.forget_painting()
    made.viewer.close()


@pytest.fixture
def study(tmp_path):
    """Masks of upright bars, each 200 µm long."""
    for count in (3, 4, 5, 6):
        write_stripes(tmp_path / f"images/mouse{count}.tif", count)
    extract_files(tmp_path / "images", tmp_path / "out", options={"pixel_size": 2}, jobs=1)
    return tmp_path / "out"


def lengths(folder):
    return pd.read_csv(folder / "metrics.csv")["total_length"].tolist()


def erase_a_bar(window):
    window.press("samples", "Erase")
    window.layers["mask"].fill((50, 20), 0)


def test_erasing_a_vessel_takes_its_length_from_the_study_and_groups_are_compared(window, study):
    inputs = contents(study.parent / "images")
    window.open(study)
    assert "Total length (mm): 0.600" in window.panel.samples.details.toPlainText()
    erase_a_bar(window)
    window.shoot("erased")
    window.press("samples", "Trace again")
    assert lengths(study) == pytest.approx([400, 800, 1000, 1200], rel=1e-3)
    assert "Total length (mm): 0.400" in window.panel.samples.details.toPlainText()
    assert contents(study.parent / "images") == inputs
    assert "angioglyph extract" in window.panel.command.toPlainText()
    window.shoot("traced")

    window.press("compare", "Compare")
    assert "not two groups" in window.message
    for row, group in enumerate(["few", "few", "<b>many", "<b>many"]):
        window.panel.compare.table.item(row, 1).setText(group)
    window.press("compare", "Compare")
    window.shoot("compared")
    ratios = pd.read_csv(study / "compared/tests.csv").set_index("metric")["ratio"]
    assert ratios["total_length"] == pytest.approx((1000 * 1200 / (400 * 800)) ** 0.5, rel=1e-3)  # of geometric means
    assert window.urls == [str(study / "compared/report.html")]
    assert "corrected manually" in (study / "compared/report.html").read_text(encoding="utf-8")


def test_painting_is_never_lost_without_asking(window, study):
    window.open(study)
    erase_a_bar(window)
    window.answers += ["Cancel", "Cancel"]
    window.press("samples", "Next")
    window.panel.window().close()
    assert (window.panel.samples.list.currentRow(), window.panel.window().isVisible(), window.answers) == (0, True, [])
    window.answers += ["Discard"]
    window.press("samples", "Next")
    assert (window.panel.samples.list.currentRow(), (study / "corrections").exists()) == (1, False)
    window.layers["mask"].fill((50, 15), 0)
    window.answers += ["Save"]
    window.layers.remove("mask")
    assert ndimage.label(tifffile.imread(study / "corrections/mouse4.tif"))[1] == 3
    window.press("compare", "Compare")
    assert "Trace again" in window.message


def test_blind_correcting_shows_no_name_and_can_be_cancelled(window, study):
    from qtpy.QtWidgets import QPlainTextEdit

    window.open(study)
    window.panel.samples.blind.setChecked(True)
    window.panel.samples.buttons["Trace again"].click()
    assert window.session.jobs.is_busy
    window.panel.cancel.click()
    window.shoot("blind")
    assert window.message.startswith("Cancelled")
    texts = [box.toPlainText() for box in window.panel.findChildren(QPlainTextEdit)]
    texts += [window.panel.samples.list.item(row).text() for row in range(4)] + [layer.name for layer in window.layers]
    assert "mouse" not in " ".join(texts)
    assert not window.panel.compare.isEnabled()


def test_an_open_stack_is_analysed_in_a_region_and_its_layers_lie_on_one_another(window, tmp_path):
    mask = mask_of(capillary_bed((90, 160, 200), cell=45, radii=(3, 5)), z_step=3)
    grey = ndimage.gaussian_filter(150.0 * mask, (0.3, 1, 1)) + np.random.default_rng(0).normal(40, 6, mask.shape)
    channels = np.stack([0 * grey, grey], 1).clip(0, 255).astype(np.uint8)
    scale = {"resolution": (1, 1), "metadata": {"axes": "ZCYX", "spacing": 3, "unit": "um"}}
    tifffile.imwrite(tmp_path / "stack.tif", channels, imagej=True, **scale)
    window.viewer.open(tmp_path / "stack.tif", plugin="napari")
    form = window.panel.analyse
    assert (form.pixel_size.value(), form.z_step.value(), form.channel.count()) == (1, 3, 3)
    window.press("analyse", "Analyse")
    assert "--channel" in window.message
    form.channel.setCurrentIndex(2)
    window.press("analyse", "Draw a region")
    window.layers["region"].add_rectangles([[0, 0], [160, 150]])
    window.shoot("analyse")
    window.press("analyse", "Analyse")
    table = pd.read_csv(Path(form.output.text()) / "metrics.csv")
    assert table["field_size"][0] == pytest.approx(90 * 160 * 150, rel=0.02)
    assert [layer.name for layer in window.layers] == ["image", "mask", "centrelines", "branch points"]
    assert window.layers["mask"].scale.tolist() == window.layers["image"].scale.tolist() == pytest.approx([3, 1, 1])
    voxels = np.rint(window.layers["centrelines"].data[:, 0] / [3, 1, 1]).astype(int).clip(0, np.array(mask.shape) - 1)
    assert mask[tuple(voxels.T)].mean() > 0.97
    assert window.viewer.dims.nsteps[0] == len(mask)
    window.shoot("slice")
    window.viewer.dims.ndisplay = 3
    window.viewer.scene.camera.angles = (10, 25, 20)
    window.viewer.scene.camera.zoom *= 0.8
    window.shoot("volume")


def test_flow_colours_and_a_simulation_plays(window, tmp_path):
    flow_files(write_dat(tmp_path / "y.dat"), tmp_path / "flow")
    window.open(tmp_path / "flow")
    window.panel.samples.colouring.textActivated.emit("flow")
    assert "nl/min" in window.panel.samples.key.text()
    assert window.layers["centrelines"].edge_color[:, :2].sum(axis=1).argmax() == 0  # the stem is yellowest
    simulate_ensemble(Parameters(steps=600), tmp_path / "grown", replicates=2, save_at=[100, 300], seed=1, jobs=1)
    window.open(tmp_path / "grown")
    assert (window.panel.samples.list.count(), window.viewer.dims.nsteps[0], len(window.layers)) == (2, 3, 2)
    lines = window.layers["centrelines"]
    assert (np.diff(np.bincount(lines.data[:, 0, 0].astype(int))) > 0).all()
    window.shoot("simulation")


def test_a_large_stack_stays_on_disk_and_a_large_network_opens(window, tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "a.tif", mask_of(capillary_bed((64, 64, 96))))
    extract_files(
        tmp_path / "a.tif", tmp_path / "out", options={"pixel_size": 1, "z_step": 1, "block_size": 64}, jobs=1
    )
    monkeypatch.setattr(display, "MOST_LOADED", 1000)
    window.open(tmp_path / "out")
    assert (type(window.layers["image"].data).__module__, window.layers["mask"].multiscale) == ("dask.array.core", True)
    window.press("samples", "Paint")
    assert "fits in memory" in window.message
    write_network(lattice(33), tmp_path / "large.npz")
    window.open(tmp_path / "large.npz")
    assert max(len(layer.data) for layer in window.layers) == 3 * 32 * 33**2
    window.shoot("large")


def test_scribbles_teach_a_model_for_the_whole_study(window, tmp_path, monkeypatch):
    masks = [mask_of(capillary_bed((24, 160, 160), cell=40, seed=seed)).any(axis=0) for seed in (1, 2)]
    for number, mask in enumerate(masks):
        tifffile.imwrite(tmp_path / f"{number}.tif", plain(mask, np.random.default_rng(number)))
    extract_files(sorted(tmp_path.glob("*.tif")), tmp_path / "out", options={"pixel_size": 1}, jobs=1)
    window.open(tmp_path / "out")
    window.press("teach", "Vessel")
    window.layers["scribbles"].data[::4] = 1 + masks[int(window.session.scene.sample.stem)][::4]
    window.layers["scribbles"].refresh()
    window.shoot("scribbled")
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "torch", None)
        window.press("teach", "Train")
    assert 'pip install ".[train]"' in window.message
    if importlib.util.find_spec("torch") is None:
        pytest.skip("the rest needs the train extra")
    window.panel.teach.steps.setValue(10)
    window.press("teach", "Train")
    window.answers += ["Yes"]
    window.press("teach", "Apply to the whole study")
    assert pd.read_csv(tmp_path / "out/metrics.csv")["segmenter"].str.endswith("model.onnx").all(), window.message


def test_a_command_is_spelt_as_the_command_line_takes_it():
    from angioglyph.viewer.commands import Command

    keywords = {
        "adjust": ["sex", "batch"],
        "trend": True,
        "paired": False,
        "options": {"pixel_size": 0.5, "marker": ["red"]},
    }
    given = app.parse_args(Command("compare", {"a b": ["x"], "c": "y"}, "out", keywords).arguments)[1].arguments
    assert (given["samples"], given["options"].given()) == (["a b=x", "c=y"], {"pixel_size": 0.5, "marker": ("red",)})
    assert (list(given["design"].adjust), given["design"].trend) == (["sex", "batch"], True)


@pytest.mark.parametrize("source", ["wheel", "git", "part"])
def test_napari_finds_the_installed_plugin(source, tmp_path):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    wanted = {"wheel": ROOT, "git": f"git+{ROOT.as_uri()}", "part": ROOT / "viewer"}[source]
    subprocess.run([find_uv_bin(), "venv", "-q", "--python", sys.executable, tmp_path], check=True)
    for arguments in (["npe2"], ["--no-deps", "--reinstall", wanted]):
        subprocess.run([find_uv_bin(), "pip", "install", "-q", "--python", tmp_path, *arguments], check=True)
    script = "import npe2; found = npe2.PluginManager.instance(); found.discover(); "
    script += "print(*(w.display_name for w in found.iter_widgets()))"
    ended = subprocess.run([tmp_path / "bin/python", "-I", "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert ended.stdout.strip() == "Vessel networks", ended.stderr

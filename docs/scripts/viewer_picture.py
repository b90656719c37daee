"""Take the manual's picture of the viewer, on synthetic stacks.

xvfb-run -s "-screen 0 1600x1100x24" python docs/scripts/viewer_picture.py
"""

import contextlib
import tempfile
import time
from pathlib import Path

import napari
import PIL.Image
import tifffile
from qtpy.QtWidgets import QApplication

from angioglyph.engine import PRESETS, simulate
from angioglyph.imaging import render
from angioglyph.workflows import extract_files

TARGET = Path(__file__).resolve().parents[1] / "figures/viewer.jpg"
TISSUE = PRESETS["tissue"].replace(domain=(260, 260, 130), radius_spread=0.25, vessel_radius=4)

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for seed in (1, 2, 3):
        tifffile.imwrite(
            f"mouse{seed}.tif", render(simulate(TISSUE, seed=seed), pixel_size=1.2, z_step=2.4, seed=seed).data
        )
    extract_files(sorted(Path().glob("*.tif")), "results", options={"pixel_size": 1.2, "z_step": 2.4}, jobs=1)
    viewer = napari.Viewer()
    viewer.window.resize(1500, 950)
    session = viewer.window.add_plugin_dock_widget("angioglyph")[1].session
    session.open(Path("results"))
    while session.is_loading:
        QApplication.processEvents()
        time.sleep(0.05)
    viewer.dims.ndisplay, viewer.scene.camera.angles = 3, (10, 25, 20)
    viewer.scene.camera.zoom *= 0.8
    QApplication.processEvents()
    PIL.Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB").save(TARGET, quality=80)
    viewer.close()

"""What the command line may use of `viewer`. It is no promise to users."""

import os
import sys
from pathlib import Path

from angioglyph.metrics import read_network
from angioglyph.metrics.support import require
from angioglyph.workflows.support import SavedStudy

__all__ = ["view"]


def view(path: Path | None, *, blind: bool) -> None:
    """Open napari with the panel, and return when its window is closed."""
    # A wrong path is named before any window opens.
    found = None if path is None else SavedStudy.of(path) if path.is_dir() else read_network(path)
    napari = require("napari", extra="viewer", purpose="view")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"} & os.environ.keys():
        raise OSError("there is no screen to open napari on; run it on a desktop, or connect with `ssh -X`")
    from angioglyph.viewer.layers import network_layers
    from angioglyph.viewer.panel import Panel

    viewer = napari.Viewer(title="angioglyph")
    panel = Panel(viewer)
    viewer.window.add_dock_widget(panel, name="Vessel networks")
    panel.session.set_blind(blind)
    if isinstance(found, SavedStudy):
        panel.session.open(found.folder)
    elif found is not None:
        panel.session.scene.add(network_layers([found]))
        panel.session.shown.emit()
    napari.run()

"""The layers of the sample on show, and the painting on them that is not yet saved."""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from angioglyph.viewer.layers import CENTRELINES, IMAGE, MASK, SCRIBBLES, Layer, colours_of, read_labels
from angioglyph.workflows.support import SavedSample

_SLAB = 4  # times the width of a centreline: how far from a slice one still shows


class Scene:
    """`on_loss` is called when the user is deleting a layer with unsaved painting."""

    def __init__(self, viewer: Any, on_loss: Callable[[], object]) -> None:
        self.viewer, self._on_loss = viewer, on_loss
        self.sample: SavedSample | None = None
        self.layers: dict[str, Any] = {}
        self._saved: dict[str, int] = {}
        viewer.layers.events.removing.connect(self._note_removal)

    def show(self, sample: SavedSample, layers: list[Layer]) -> None:
        """In place of the last. The same sample keeps the camera where it is."""
        is_same = self.sample is not None and self.sample.stem == sample.stem and self.sample.folder == sample.folder
        camera, point = self.viewer.scene.camera.model_dump(), self.viewer.dims.point
        self.clear()
        self.sample = sample
        self.add(layers)
        if is_same:
            self.viewer.scene.camera.update({name: camera[name] for name in ("center", "zoom", "angles")})
            self.viewer.dims.point = point

    def add(self, layers: list[Layer]) -> None:
        self.adopt([getattr(self.viewer, f"add_{kind}")(data, **look) for data, look, kind in layers])
        self.viewer.reset_view()

    def adopt(self, layers: list[Any]) -> None:
        """Take over layers that are in the viewer."""
        for layer in layers:
            name = layer.name = layer.name.partition(" [")[0]  # napari numbers a name while another layer has it
            self.layers[name] = layer
        self._saved = {
            name: _checksum(layer) for name, layer in self.layers.items() if self._is_paintable(name)
        } | self._saved
        self.viewer.canvas.overlays.scale_bar.visible = True
        lines, dims = self.layers.get(CENTRELINES), self.viewer.dims
        if lines is not None and lines.ndim > 2:
            if MASK not in self.layers:  # with no slices to step through
                dims.ndisplay = 3 if "z" in lines.axis_labels else 2
            else:
                z_step, n_slices = self.layers[MASK].scale[0], self.layers[MASK].data.shape[0]
                dims.set_range(0, (0, (n_slices - 1) * z_step, z_step))  # the lines alone would step by 1 µm
                dims.set_current_step(0, n_slices // 2)
                lines.projection_mode = "all"
                dims.thickness = (max(_SLAB * 2 * lines.edge_width, dims.range[0].step), 0, 0)
                for name in (IMAGE, MASK):
                    if name in self.layers:
                        self.layers[name].projection_mode = "none"
        if MASK in self.layers:
            self.viewer.layers.selection.active = self.layers[MASK]

    def clear(self) -> None:
        layers, self.layers, self._saved, self.sample = self.layers, {}, {}, None
        for layer in layers.values():
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)

    def colour(self, name: str) -> str:
        """Colour the vessels, and give the key."""
        lines = self.layers.get(CENTRELINES)
        if lines is None or not len(lines.data):
            return ""
        lines.edge_color, key = colours_of(lines.metadata["angioglyph_edges"], name)
        return key

    def paint(self, name: str, label: int) -> None:
        """Pick up the brush on the mask or the scribbles; for label 0, the eraser."""
        if not self._is_paintable(MASK) or self.sample is None:
            raise ValueError("there is no mask to paint on; open the results of an image that fits in memory")
        mask = self.layers[MASK]
        if name not in self.layers:
            file = self.sample.scribbles_file
            data = read_labels(file, mask.ndim) if file.is_file() else np.zeros_like(mask.data)
            colours = {None: "transparent", 0: "transparent", 1: "#ff9800", 2: "#7cff6b"}
            self._keep_scribbles(
                self.viewer.add_labels(data, name=name, scale=mask.scale, units=mask.units, colormap=colours)
            )
        layer = self.viewer.layers.selection.active = self.layers[name]
        self.viewer.dims.ndisplay = 2
        layer.selected_label, layer.mode = label or 1, "paint" if label else "erase"

    def _keep_scribbles(self, scribbles: Any) -> None:
        scribbles.projection_mode = "none"
        self.layers[SCRIBBLES], self._saved[SCRIBBLES] = scribbles, _checksum(scribbles)

    @property
    def unsaved(self) -> list[str]:
        """The layers that were painted on since they were saved."""
        return [name for name, saved in self._saved.items() if _checksum(self.layers[name]) != saved]

    def save(self) -> None:
        for name in self.unsaved:
            assert self.sample is not None
            (self.sample.save_correction if name == MASK else self.sample.save_scribbles)(self.layers[name].data)
            self._saved[name] = _checksum(self.layers[name])

    def forget_painting(self) -> None:
        """The user has been asked."""
        self._saved = {name: _checksum(self.layers[name]) for name in self._saved}

    def _is_paintable(self, name: str) -> bool:
        return name in (MASK, SCRIBBLES) and name in self.layers and isinstance(self.layers[name].data, np.ndarray)

    def _note_removal(self, event: Any) -> None:
        layer = self.viewer.layers[event.index]
        for name in [name for name, own in self.layers.items() if own is layer]:
            if name in self.unsaved:
                self._on_loss()
            del self.layers[name]
            self._saved.pop(name, None)


def _checksum(layer: Any) -> int:
    return zlib.crc32(np.ascontiguousarray(layer.data).data)

"""Analyse an open image, or a folder of them."""

import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtWidgets import QComboBox, QDoubleSpinBox, QFileDialog, QLineEdit

from angioglyph.imaging import Image
from angioglyph.imaging.support import channels_and_scale, is_image
from angioglyph.viewer.commands import Command
from angioglyph.viewer.session import Session
from angioglyph.viewer.tabs.tab import Tab
from angioglyph.workflows.support import save_image

_REGION = "region"


class AnalyseTab(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Open an image from the File menu, check its channel and scale, and analyse it.")
        self.image, self.channel, self.output = QComboBox(), QComboBox(), QLineEdit()
        self.pixel_size, self.z_step = (
            QDoubleSpinBox(decimals=4, maximum=1e4, suffix=" µm", specialValueText="the file's own") for _ in range(2)
        )
        self._stated = (0.0, 0.0)
        rows = {"Image": self.image, "Channel": self.channel, "Pixel size": self.pixel_size, "Z step": self.z_step}
        for title, widget in (rows | {"Results in": self.output}).items():
            self.form.addRow(title, widget)
        self.add_buttons({"Draw a region": self._draw, "Analyse": self._analyse})
        self.add_buttons({"Analyse a folder of images…": self._analyse_folder})
        for event in (session.viewer.layers.events.inserted, session.viewer.layers.events.removed):
            event.connect(self._list)
        self.image.activated.connect(lambda _: session.attempt(self._inspect))
        self._list()

    def _images(self) -> list[Any]:
        """Those of a study have been analysed."""
        layers = self.session.viewer.layers
        return [one for one in layers if type(one).__name__ == "Image" and "angioglyph_stem" not in one.metadata]

    def _layer(self) -> Any:
        if not (images := self._images()):
            raise ValueError("no image is open; open one from the File menu, or drop it on the window")
        return images[min(self.image.currentIndex(), len(images) - 1)]

    def _file(self) -> Path | None:
        path = self._layer().source.path
        return Path(path) if path and is_image(path) else None

    def _list(self, _: object = None) -> None:
        names = [layer.name for layer in self._images()]
        if names != [self.image.itemText(row) for row in range(self.image.count())]:
            self.image.clear()
            self.image.addItems(names)
            self.image.setCurrentIndex(len(names) - 1)
            if names:
                self.session.attempt(self._inspect)

    def _inspect(self) -> None:
        layer, file = self._layer(), self._file()
        scale = [0.0, 0.0] if set(layer.scale) == {1} else [layer.scale[-1], layer.scale[0] if layer.ndim == 3 else 0.0]
        names, *stated = (
            channels_and_scale(file) if file else (["red", "green", "blue"] if layer.rgb else [""], None, None)
        )
        self.channel.clear()
        self.channel.addItems(
            ["automatic", *(f"{n} {name}".strip() for n, name in enumerate(names, 1) if len(names) > 1)]
        )
        self.pixel_size.setValue(stated[0] or scale[0])
        self.z_step.setValue(stated[1] or scale[1])
        self._stated = (self.pixel_size.value() if stated[0] else 0.0, self.z_step.value() if stated[1] else 0.0)
        self.output.setText(str(_free_folder(file or Path.home() / _file_name(layer))))

    def _draw(self) -> None:
        layer, layers = self._layer(), self.session.viewer.layers
        if _REGION not in layers:
            grid = {"scale": layer.scale[-2:], "translate": layer.translate[-2:], "units": layer.units[-2:]}
            self.session.viewer.add_shapes(name=_REGION, ndim=2, face_color="transparent", edge_color="#ff9800", **grid)
        layers.selection.active = layers[_REGION]
        layers[_REGION].mode = "add_polygon_lasso"

    def _options(self) -> dict[str, Any]:
        """What the file states is left to the file, as the boxes round it."""
        sizes = zip(("pixel_size", "z_step"), (self.pixel_size.value(), self.z_step.value()), self._stated, strict=True)
        options: dict[str, Any] = {name: size for name, size, stated in sizes if size and size != stated}
        return options | ({"channel": self.channel.currentIndex()} if self.channel.currentIndex() > 0 else {})

    def _analyse(self) -> None:
        layer, file, options, layers = self._layer(), self._file(), self._options(), self.session.viewer.layers
        output, data = (
            Path(self.output.text()).expanduser().absolute(),
            layer.data[0] if layer.multiscale else layer.data,
        )
        if not self.output.text().strip() or (output.exists() and any(output.iterdir())):
            output = _free_folder(output if self.output.text().strip() else Path.home() / _file_name(layer))
        if file is None:  # a command needs a file
            if layer.rgb and "channel" not in options:
                raise ValueError("this picture is in colour, and in no file; choose the channel of its vessels")
            file = output / "inputs" / f"{_file_name(layer)}.tif"
            plane = np.asarray(data[..., options.pop("channel") - 1] if layer.rgb else data)
            kept = plane if plane.dtype in (np.uint8, np.uint16) else plane.astype(np.float32)
            save_image(Image(kept, source=layer.name), file)
        if _REGION in layers and layers[_REGION].nshapes:
            region = layers[_REGION].to_masks(data.shape[: layer.ndim][-2:]).any(axis=0)
            options["roi"] = str(output / "inputs" / "region.tif")
            save_image(Image(region), Path(options["roi"]), as_mask=True)
        self.output.setText(str(output))
        self._extract(file, output, options, analysed=layer)

    def _analyse_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, "A folder of images"):
            self._extract(Path(folder), _free_folder(Path(folder)), self._options())

    def _extract(self, source: Path, output: Path, options: dict[str, Any], analysed: Any = None) -> None:
        def show() -> None:
            if (output / "metrics.csv").is_file():
                layers = self.session.viewer.layers
                # Both are in files by now. Left on show, their axes and scale would clash with those of the results.
                for layer in [
                    one for one in layers if analysed is not None and (one is analysed or one.name == _REGION)
                ]:
                    layers.remove(layer)
                self.session.open(output)

        self.session.run(Command("extract", [str(source)], str(output), {"options": options}), show)


def _file_name(layer: Any) -> str:
    return re.sub(r"[^\w-]+", "_", layer.name)[:80]


def _free_folder(beside: Path) -> Path:
    name = re.sub(r"-vessels(-\d+)?$", "", beside.name.partition(".")[0])
    folders = (beside.with_name(f"{name}-vessels" + (f"-{n}" if n > 1 else "")) for n in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())

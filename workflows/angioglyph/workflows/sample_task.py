"""One image or graph as a task: read it, measure it, and save what was found."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from angioglyph.imaging.support import RULE_OPTIONS
from angioglyph.metrics import Network, read_network, write_network
from angioglyph.metrics.support import Checksums, coded, is_network, remembering
from angioglyph.workflows.input_options import GRAPH_OPTIONS, InputOptions
from angioglyph.workflows.large_stacks import Blocks, mask_name
from angioglyph.workflows.messages import explained, listed
from angioglyph.workflows.metrics_table import row_of, setting_name
from angioglyph.workflows.running.folders import Record

_OVERRIDES = ("hollow", "polarity", "field", "label", "as_is", "level", "crop", *RULE_OPTIONS)


class Analysis(Protocol):
    """A further step on one sample's network, within its task."""

    @property
    def inputs(self) -> list[Path]:
        """The user's files that it reads."""

    @property
    def files(self) -> list[str]:
        """What it writes into the folder."""

    def __call__(self, network: Network) -> tuple[Network, Record, Callable[[Path], None]]:
        """The network to keep, further columns, and what saves its files in a folder."""


@dataclass(frozen=True)
class SampleTask:
    """Calling it gives a `row` of metrics, perhaps with those of its `bands`, or an `error`."""

    name: str
    path: Path
    stem: str
    options: InputOptions
    checksums: Checksums  # of its files, as far as they were worked out for the result folder
    folder: Path | None = None
    usual_channel: int | str | None = None  # the study's, for a colour picture
    warnings: tuple[str, ...] = ()  # about that
    further: Analysis | None = None
    is_corrected: bool = False
    block_side: int = 0  # of a stack that is worked in blocks
    blocks: Blocks | None = None  # once they are done

    @property
    def files(self) -> list[str]:
        """What it writes into the folder."""
        mask = mask_name(self.stem) if self.block_side else f"masks/{self.stem}.tif"
        images = [] if is_network(self.path) else [mask, f"overlays/{self.stem}.png"]
        return [f"networks/{self.stem}.npz", *images, *(self.further.files if self.further else ())]

    def __call__(self) -> Record:
        """A fault in reading belongs to the sample; one in writing would hit them all, and is raised."""
        extraction, unused = None, []
        try:
            with remembering(self.checksums):
                if is_network(self.path):
                    network = read_network(self.path, **self.options.given(*GRAPH_OPTIONS))
                    if names := [
                        name
                        for name in self.options.given()
                        if name not in (*GRAPH_OPTIONS, "diameter_classes", "block_size")
                    ]:
                        unused = [
                            coded(
                                "option-unused",
                                f"{listed(names)} applies to images only, and was not used for this graph; "
                                "leave it out.",
                            )
                        ]
                elif self.blocks:
                    network = self.blocks.network()
                else:
                    from angioglyph.imaging.support import analyse_with

                    extraction = analyse_with(self.path, self.options, self.usual_channel)
                    network = extraction.network
            warnings = [*network.provenance.get("warnings", ()), *self.warnings, *unused]
            own = {"source": self.name, "warnings": warnings} | ({"corrected": True} if self.is_corrected else {})
            network = network.replace(provenance={**network.provenance, **own})
            classes, columns, save = self.options.diameter_classes, dict[str, object](), None
            if self.further:
                network, columns, save = self.further(network)
            row, bands = row_of(network, diameter_classes=classes) | columns, []
            if not is_network(self.path):
                row["overrides"] = setting_name(self.options.given(*_OVERRIDES))
            if extraction:
                shared = {name: row[name] for name in ("overrides", "warnings")}
                bands = [row_of(band, diameter_classes=classes) | shared for band in extraction.bands]
        except Exception as error:
            return {"error": explained_for(error, self.path, self.name)}
        if self.folder:
            network_file, *image_files = (self.folder / name for name in self.files)
            write_network(network, network_file)
            if save:
                save(self.folder)
            if extraction:
                from angioglyph.workflows.mask_export import save_mask, save_overlay

                save_mask(extraction, image_files[0])
                save_overlay(extraction, image_files[1])
            elif self.blocks:
                from angioglyph.workflows.mask_export import save_projections

                seen = self.blocks.volume.projections(self.blocks.survey, self.blocks.traced)
                save_projections(image_files[1], *seen, network)
        return {"row": row} | ({"bands": bands} if bands else {})


def explained_for(error: Exception, path: Path, name: str) -> str:
    """An error, with its file named as the user wrote it."""
    message = explained(error).replace(str(path), name)
    return message if name in message else f"{name}: {message}"

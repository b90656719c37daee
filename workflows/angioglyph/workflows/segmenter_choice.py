"""A result folder holds the work of one segmenter, since two would make a difference out of nothing."""

from pathlib import Path

from angioglyph.imaging.support import read_model, shipped_checksum
from angioglyph.metrics.support import coded
from angioglyph.workflows.input_options import InputOptions
from angioglyph.workflows.running.folders import PathLike, ResultFolder, stored_settings

KEPT_THE_RULE = coded(
    "rule-kept",
    "This folder was begun when the rule was the only segmenter, so the rule was used throughout; "
    "add --overwrite, or choose another folder, for the learned one.",
)


def segmenter_setting(options: InputOptions, output: PathLike, *, overwrite: bool) -> dict[str, str]:
    """What `run.json` says of the segmenter. A folder of the first release says nothing, and goes on with the rule."""
    earlier = None if overwrite else stored_settings(Path(output))
    if options.method == "taught":
        return {"segmenter": read_model(options.segmenter).sha256}
    if earlier is not None and "segmenter" not in earlier and options.segmenter != "learned":
        return {}
    return {"segmenter": options.method}


def must_keep_the_rule(options: InputOptions, folder: ResultFolder | None) -> bool:
    """Whether the folder overrules the default."""
    return folder is not None and "segmenter" not in folder.settings and options.method != "rule"


def weights_key(options: InputOptions) -> str:
    """An image is done again if the shipped weights have changed, or what segments a stack. So no folder mixes two."""
    return "" if options.rule_alone or options.method == "taught" else shipped_checksum() + options.method_for(3)

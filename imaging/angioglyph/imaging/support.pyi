from .arrays import Flags
from .display import channels_and_scale, for_display
from .extraction import analyse_with
from .options import RULE_OPTIONS, ImageOptions, flag
from .reading import holds_slices, image_parts, is_image
from .reading.lazy_stacks import open_lazily, stack_shape
from .reading.loading import is_colour_picture
from .regions import split_region
from .segmentation.learned.model import read_model, shipped_checksum
from .segmentation.learned.pipeline import model_for
from .sources import as_image
from .training.labels import BACKGROUND, VESSEL, LabelledImage, read_labelled
from .training.pretraining import shipped_files
from .training.scores import score, traced
from .training.teaching import teach
from .volumes.stages import Volume

__all__ = [
    "BACKGROUND",
    "RULE_OPTIONS",
    "VESSEL",
    "Flags",
    "ImageOptions",
    "LabelledImage",
    "Volume",
    "analyse_with",
    "as_image",
    "channels_and_scale",
    "flag",
    "for_display",
    "holds_slices",
    "image_parts",
    "is_colour_picture",
    "is_image",
    "model_for",
    "open_lazily",
    "read_labelled",
    "read_model",
    "score",
    "shipped_checksum",
    "shipped_files",
    "split_region",
    "stack_shape",
    "teach",
    "traced",
]

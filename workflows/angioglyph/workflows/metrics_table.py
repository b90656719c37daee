"""The rows of `metrics.csv`: a network's measurements, and how it was made."""

import math
from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from angioglyph.metrics import Network, measure
from angioglyph.metrics.support import OF_FLOW, code_of, coded, is_metric
from angioglyph.workflows.running.folders import fingerprint

if TYPE_CHECKING:
    import pandas as pd

METRICS_VERSION = 1
"""The `format_version` of a `metrics.csv`."""

_LEADING = ("source", "group", "subject", "band", "band_from", "band_to", "replicate", "step")
_RECORDED = (
    "segmenter_sha256",
    "downsampling",
    "signal_to_noise",
    "blur",
    "saturation",
    "band",
    "band_from",
    "band_to",
    "segment_types",
)
_SETTINGS = (
    *("kind", "polarity", "background", "noise", "threshold", "min_diameter", "max_diameter", "channel", "hollow"),
    *("surround", "overrides", "segmenter", "field", "roi", "mask", "scene", "label", "marker", "section", "bands"),
    *("as_is", "mask_corrected", "name", "sha256", "stem", "warnings", "warning_codes", "format_version"),
)
_OF_SIMULATIONS = (
    *("origin_x", "origin_y", "origin_z", "seed", "stopped", "run_id", "setting", "chemotaxis", "n_cells", "bend"),
    *("inner_bend", "bond_length", "fusions_per_cell", "sprouts_per_cell", "n_torn_tips"),
)
_OF_THE_FIELD = ("ndim", "unit", "pixel_size", "z_step", "field_size")
_NEARLY_ALL = 0.75
_WARNING_SEPARATOR = " | "


def is_our_column(name: str, columns: Container[str] = ()) -> bool:
    """Whether we write a column of this name into a `metrics.csv`, such as one with these `columns`."""
    if "boundaries" in columns and name in (*OF_FLOW, "boundaries", "converged", "inflow_po2"):
        return True
    return is_metric(name) or name in (*_LEADING, *_RECORDED, *_SETTINGS, *_OF_SIMULATIONS, *_OF_THE_FIELD)


def row_of(network: Network, *, distances: bool = True, diameter_classes: Any = None) -> dict[str, Any]:
    """`measure`'s columns, then a simulation's seed and start or an image's settings, then any warnings."""
    row, made = measure(network, distances=distances, diameter_classes=diameter_classes), network.provenance
    if network.origin is not None:
        row |= dict(zip(("origin_x", "origin_y", "origin_z"), network.origin, strict=True))
    if "step" in made:
        row |= {"step": made["step"], "seed": made.get("seed"), "stopped": bool(made.get("stopped"))}
        row |= {
            "run_id": run_id(network),
            "replicate": made.get("replicate"),
            "setting": setting_name(made.get("settings", {})),
        }
        row["chemotaxis"] = made.get("parameters", {}).get("chemotaxis", math.nan)
    row |= {name: value for name, value in made.get("settings", {}).items() if name not in row}
    row |= {name: made[name] for name in _RECORDED if name in made}
    row |= {"mask_corrected": True} if made.get("corrected") else {}
    return row | {"warnings": _WARNING_SEPARATOR.join(made.get("warnings", ()))}


def run_id(network: Network) -> str:
    """What all the saved states of one simulation share, and no other's do."""
    made = network.provenance
    return "r" + fingerprint(made.get("seed"), {**made.get("parameters", {}), "steps": 0}, network.origin)[:12]


def setting_name(varied: Mapping[str, Any]) -> str:
    """What a setting of a sweep is called.

    >>> setting_name({"sprouting": 1e-4, "walls": True})
    'sprouting=0.0001, walls=True'
    """
    return ", ".join(f"{name}={f'{x:.10g}' if isinstance(x, float) else x}" for name, x in varied.items())


def final_states(table: "pd.DataFrame") -> tuple["pd.DataFrame", list[str]]:
    """The rows that may be compared, and warnings. A run saved at several steps is still one run."""
    if not {"step", "run_id", "group"} <= set(table):
        return table, []
    runs = table[table["run_id"].fillna("") != ""].sort_values("step", kind="stable")
    earlier = runs.index[runs.duplicated(["group", "run_id"], keep="last")]
    repeats = coded(
        "runs-repeated",
        f"A run that is there several times counts once, at its last step; {len(earlier)} rows were left out; "
        "to compare another step, give only its files.",
    )
    warnings = [repeats] if len(earlier) else []
    for group, settings in runs.groupby("group")["setting"] if "setting" in table else ():
        if settings.nunique() > 1:
            warnings.append(
                coded(
                    "sweep-pooled",
                    f"{group} pools {settings.nunique()} settings of a sweep; compare its own metrics.csv instead.",
                )
            )
    return table.drop(earlier), warnings


def as_table(rows: Iterable[Mapping[str, Any]]) -> "pd.DataFrame":
    """Rows as a table, with the columns that name them first."""
    import pandas as pd  # workers make rows, and need no tables

    table = pd.DataFrame(list(rows)).assign(format_version=METRICS_VERSION)
    if "kind" in table:  # the first release named no segmenter, having only the rule
        named = table.get("segmenter", pd.Series(None, table.index, object))
        table["segmenter"] = named.mask(named.isna() & (table["kind"] == "grey"), "rule")
    if "warnings" in table:
        table["warning_codes"] = [" ".join(warning_codes(row)) for row in table[["warnings"]].to_dict("records")]
    last = [name for name in ("warnings", "warning_codes", "format_version") if name in table]
    first = [name for name in _LEADING if name in table]
    return table[[*first, *(name for name in table if name not in first + last), *last]]


def warning_codes(row: Mapping[Any, Any]) -> list[str]:
    """The codes of one row's warnings."""
    return list(dict.fromkeys(filter(None, map(code_of, row_warnings(row)))))


def most_doubtful_first(codes: Sequence[Sequence[str]]) -> tuple[list[int], set[str]]:
    """An order of samples from the codes of their warnings; and those that nearly all have, which set none apart."""
    counts = Counter(code for own in codes for code in own)
    shared = {code for code, count in counts.items() if count > _NEARLY_ALL * len(codes)}
    return sorted(range(len(codes)), key=lambda n: (-len(set(codes[n]) - shared), -len(codes[n]))), shared


def row_warnings(row: Mapping[Any, Any]) -> list[str]:
    """The warnings that one row carries."""
    text = row.get("warnings")
    return text.split(_WARNING_SEPARATOR) if isinstance(text, str) and text else []

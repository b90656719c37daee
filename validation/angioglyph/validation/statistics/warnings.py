"""Warnings that arise only when samples are seen side by side."""

import numpy as np
import pandas as pd

from angioglyph.metrics.support import coded
from angioglyph.workflows.support import listed

_WATCHED = {
    "length_density": "length density",
    "profile_density": "profile density",
    "volume_fraction": "volume fraction",
    "mean_diameter": "mean diameter",
}
_FAR_FACTOR, _FAR_DEVIATIONS = 2.0, 5.0
_UNLIKE_VOXELS, _UNLIKE_DOWNSAMPLING = 1.25, 1.9
_UNLIKE_NOISE, _CLEAR_SIGNAL = 1.6, 15.0  # a ratio; and the signal from which noise does no harm
_UNLIKE_BLUR, _LEAST_BLUR, _UNLIKE_SATURATION = 1.5, 0.5, 0.05  # a ratio, pixels, and a share of the vessels
_QUALITIES = {
    "signal_to_noise": ("noise (their signal-to-noise ratio)", "Noise hides and breaks faint vessels"),
    "blur": ("the blur of the vessels' walls", "Blur hides thin vessels and widens the rest"),
    "saturation": ("saturation", "Clipping widens vessels"),
}
_CHOICES = {
    "kind": "ready masks and grey images",
    "field": "kinds of field, which their densities are taken over",
    "polarity": "bright and dark vessels",
    "channel": "channels",
}


def study_warnings(table: pd.DataFrame) -> list[str]:
    """Sentences about empty samples, samples far from their group, and groups that were imaged differently."""
    table = table.reset_index(drop=True)
    if "source" not in table:
        table = table.assign(source=[f"row {row + 1}" for row in table.index])
    checks = (_empty, _outliers, _unlike_imaging, _unlike_quality, _unlike_segmenters, _fieldless, _assumed_flows)
    return [warning for check in checks for warning in check(table)]


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    return pd.to_numeric(table.get(name, pd.Series(np.nan, table.index)), errors="coerce")


def _empty(table: pd.DataFrame) -> list[str]:
    told = table.get("warnings", pd.Series("", table.index)).astype(str).str.contains("No vessels were found")
    names = table["source"][(_column(table, "total_length") == 0) & ~told]
    return (
        [
            coded(
                "no-vessels",
                f"{listed(names)}: no vessels were found. Lengths and counts enter as zero; "
                "check that they are the right files.",
            )
        ]
        if len(names)
        else []
    )


def _outliers(table: pd.DataFrame) -> list[str]:
    """Over twice or under half the median of the group's other samples, and five robust SDs from it."""
    found: dict[int, str] = {}
    for metric, name in _WATCHED.items():
        values = _column(table, metric)
        for group, logs in np.log(values[values > 0]).groupby(table["group"], observed=True):
            far = logs[(logs - logs.median()).abs() > np.log(_FAR_FACTOR) / 2] if len(logs) >= 4 else logs[:0]
            for row, log in far.items():
                others = logs.drop(row)
                gap, spread = log - others.median(), 1.4826 * (others - others.median()).abs().median()
                if abs(gap) > max(np.log(_FAR_FACTOR), _FAR_DEVIATIONS * spread):
                    found.setdefault(
                        row,
                        coded(
                            "outlier",
                            f"{table['source'][row]}: it stands far from the rest of {group}, with {np.exp(gap):.2g} "
                            f"times their {name}. It was kept; check its picture and its scale.",
                        ),
                    )
    return list(found.values())


def _unlike_imaging(table: pd.DataFrame) -> list[str]:
    found = []
    for column, name in (("pixel_size", "pixel size"), ("z_step", "z step")):
        sizes = _column(table, column).groupby(table["group"], sort=False, observed=True).mean().dropna()
        if len(sizes) and sizes.max() > _UNLIKE_VOXELS * sizes.min():
            means = listed(f"{size:.3g} µm in {group}" for group, size in sizes.items())
            found.append(
                coded(
                    "groups-differ-in-pixel-size",
                    f"The groups differ in mean {name}: {means}. "
                    "Coarser images hide thin vessels and widen the rest, so differences may come from the imaging; "
                    "image them all with one objective and zoom.",
                )
            )
    table = table[~table.get("mask_corrected", pd.Series(False, table.index)).eq(True)]  # they have their own warning
    for column, what in _CHOICES.items():
        if column in table and (kinds := table[column].replace("", np.nan).dropna()).nunique() > 1:
            rare = kinds.index[kinds == kinds.value_counts().idxmin()]
            found.append(
                coded(
                    "settings-mixed",
                    f"The samples mix {what} ({kinds[rare[0]]}: {listed(table['source'][rare])}). "
                    f"If that is a mistake, set --{column}.",
                )
            )
    return found


def _unlike_quality(table: pd.DataFrame) -> list[str]:
    """Groups whose images differ in quality by enough to move the metrics, and by more than images do within them."""
    found, pixel = [], _column(table, "pixel_size").fillna(1).mean()
    for column, (name, effect) in _QUALITIES.items():
        groups = _column(table, column).groupby(table["group"], sort=False, observed=True)
        medians = groups.median().dropna().sort_values()
        if len(medians) < 2:
            continue
        low, high, (lowest, highest) = medians.iloc[0], medians.iloc[-1], medians.index[[0, -1]]
        matters = {
            "signal_to_noise": high > _UNLIKE_NOISE * low and low < _CLEAR_SIGNAL,
            "blur": high > max(_UNLIKE_BLUR * low, low + _LEAST_BLUR * pixel),
            "saturation": high > low + _UNLIKE_SATURATION,
        }[column]
        if matters and groups.quantile(0.75)[lowest] < groups.quantile(0.25)[highest]:
            form = ".0%" if column == "saturation" else ".2g"
            each = listed(f"{value:{form}} in {group}" for group, value in medians.items())
            found.append(
                coded(
                    "groups-differ-in-quality",
                    f"The groups' images differ in {name}: {each}. {effect}, so differences may come from the imaging; "
                    "image all groups alike, and look at the overlays side by side.",
                )
            )
    return found


def _unlike_segmenters(table: pd.DataFrame) -> list[str]:
    """Saved networks and tables may come from different runs."""
    used = table.reindex(columns=["kind", "segmenter_sha256"]).astype("string").fillna("")
    used = used[used["kind"] == "grey"]
    # By its checksum, since a model's file may be moved or replaced.
    names = ("U-Net " + used["segmenter_sha256"].str[:8]).replace("U-Net ", "the rule")
    if names.nunique() > 1:
        each = "; ".join(f"{name}: {listed(files, 3)}" for name, files in table["source"][names.index].groupby(names))
        return [
            coded(
                "segmenters-mixed",
                f"The samples were segmented in different ways ({each}), which alone can make them differ. "
                "Measure them all with one --segmenter.",
            )
        ]
    factors = _column(table, "downsampling").groupby(table["group"], sort=False, observed=True).median().dropna()
    if len(factors) and factors.max() > _UNLIKE_DOWNSAMPLING * factors.min():
        each = listed(f"{factor:g} in {group}" for group, factor in factors.items())
        return [
            coded(
                "scales-mixed",
                f"The groups were segmented at different scales (downsampling {each}), "
                "so thin vessels may be found more readily in one. "
                "A model from `angioglyph train` has one scale for all.",
            )
        ]
    return []


def _fieldless(table: pd.DataFrame) -> list[str]:
    bare = _column(table, "field_size").isna() & (_column(table, "total_length") > 0)
    if "field_size" not in table or not bare.any():
        return []
    if _column(table, "field_size").notna().any():
        return [
            coded(
                "no-field",
                f"{listed(table['source'][bare])}: with no field, the amount of vessel cannot be compared with that of "
                "the other samples, either in total or as a density. "
                "`validate` cuts simulations to a specimen's field.",
            )
        ]
    traced = coded(
        "no-field",
        "The graphs state no field, so their lengths and counts also reflect how much tissue was traced; "
        "give each a field to compare densities.",
    )
    return [traced] if (bare & _column(table, "displacement").isna()).any() else []


def _assumed_flows(table: pd.DataFrame) -> list[str]:
    """Flow and oxygen follow from what enters the network as much as from its structure."""
    if "boundaries" not in table or "perfused_fraction" not in table:
        return []
    estimated, found = table["source"][table["boundaries"] == "estimated"], []
    if len(estimated):
        mixed = " and given for the rest, which alone makes them differ" if len(estimated) < len(table) else ""
        text = (
            f"Boundary conditions were estimated for {listed(estimated, 3)}{mixed}. Differences in flow and oxygen are "
            "those of the geometry under an assumption, and no evidence about the tissues; measure the inflows."
        )
        found.append(coded("flows-assumed", text))
    inflows = _column(table, "inflow_po2").groupby(table["group"], sort=False, observed=True).mean().dropna()
    if len(inflows) and inflows.max() - inflows.min() > 1:
        each = listed(f"{value:.3g} mmHg in {group}" for group, value in inflows.items())
        text = (
            f"The groups differ in the PO2 of the entering blood ({each}), and so in their oxygen; "
            "to compare the structures alone, run `flow` with one --set inflow_po2."
        )
        found.append(coded("inflow-oxygen-differs", text))
    return found

"""Units of length, as image and graph files spell them."""

import re

_SPELLINGS = {
    1e-6: "pm picometer",
    1e-4: "å a angstrom ångström",
    1e-3: "nm nanometer",
    1.0: "um μm micron micrometer mum",
    1e3: "mm millimeter",
    1e4: "cm centimeter",
    1e5: "dm decimeter",
    1e6: "m meter",
    25400.0: "in inch inche",
}
_MICROMETRES = {name: size for size, names in _SPELLINGS.items() for name in names.split()}


def micrometres(unit: object) -> float | None:
    r"""The length of one `unit` in µm, or None when it names no length.

    Examples
    --------
    >>> micrometres("nanometres"), micrometres(r"\u00B5m"), micrometres("pixel")
    (0.001, 1.0, None)
    """
    # ImageJ escapes what is not ASCII, and UTF-8 taken for Latin-1 puts an Â before the µ.
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(unit))
    name = name.replace("Â", "").strip().casefold().replace("metre", "meter")
    return _MICROMETRES.get(name.removesuffix("s") if len(name) > 3 else name)

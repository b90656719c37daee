"""Fonts for the scripts that matplotlib's own lacks, such as Chinese and Japanese."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


def add_fallback_fonts(figure: Figure) -> str:
    """Give each text the installed fonts that it needs. Returns the characters that none has."""
    missing = ""
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            families = [family for family in map(_family_for, text.get_text()) if family]
            if families:
                text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            missing += without_a_font(text.get_text())
    return "".join(dict.fromkeys(missing))


def without_a_font(text: str) -> str:
    """The characters that a PNG or PDF would show as boxes."""
    return "".join(dict.fromkeys(character for character in text if _family_for(character) is None))


@cache
def _family_for(character: str) -> str | None:
    """Empty if the usual font will do."""
    if not character.isprintable() or _has(font_manager.findfont(font_manager.FontProperties()), character):
        return ""
    fonts = (
        font
        for font in font_manager.fontManager.ttflist
        if not font.name.replace(" ", "").lstrip(".").startswith("LastResort")
    )
    ranked = sorted(fonts, key=lambda font: (font.style != "normal", "Sans" not in font.name, font.name))
    return next((font.name for font in ranked if _has(font.fname, character)), None)


def _has(path: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(path).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # the font has been removed, or holds only bitmaps
        return False

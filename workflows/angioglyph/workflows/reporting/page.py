"""Turn sections into one HTML page that needs no other file and runs no script."""

from collections.abc import Sequence

import jinja2

from angioglyph.metrics.support import VERSION
from angioglyph.workflows.reporting.blocks import Section

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("angioglyph.workflows.reporting", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["kind"] = lambda block: type(block).__name__


def page(title: str, sections: Sequence[Section]) -> str:
    """The text of a `report.html`."""
    shown = [section for section in sections if section.blocks]
    return _TEMPLATES.get_template("page.html.jinja").render(title=title, sections=shown, version=VERSION)

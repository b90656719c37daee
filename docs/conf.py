"""Settings for Sphinx. `make docs` builds the site, which needs no network to build or to read."""

from importlib.metadata import version as installed

project, release = "angioglyph", installed("angioglyph")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "angioglyph"
html_show_copyright = html_show_sourcelink = False
html_static_path, html_css_files = ["static"], ["manual.css"]
myst_heading_anchors = 3
default_role = "code"
highlight_language = "text"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "imported-members": True, "exclude-members": "model_config"}
napoleon_use_ivar = True

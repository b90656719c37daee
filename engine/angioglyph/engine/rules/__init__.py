"""The model of Perfahl et al. 2017, one rule to a module. `angioglyph.engine.step` puts them in order."""

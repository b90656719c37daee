"""The model, one rule to a module. `angioglyph.engine.step` puts them in order."""

"""Ensemble statistics that are kept with the code, and the check of the engine against them."""

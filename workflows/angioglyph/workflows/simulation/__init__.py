"""Grow ensembles of networks, and report on them."""

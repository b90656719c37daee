"""Segmentation by a fixed rule: subtract a local background, and threshold at half height."""

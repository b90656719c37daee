"""The study of Perfahl et al. 2017, run again: its settings, its claims and its figures."""

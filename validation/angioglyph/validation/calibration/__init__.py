"""Fit parameters by approximate Bayesian computation.

`fitting` spends the budget on simulations, in waves that close in on the data. `emulator` turns those into a
stand-in for a whole study at any setting, and `posterior` runs pyABC on that.
"""

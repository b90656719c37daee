"""Does the engine still grow what it did? Ensemble statistics are kept with the code, to test it against."""

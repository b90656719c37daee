"""Like with like: see each simulation as one of the specimens was seen."""

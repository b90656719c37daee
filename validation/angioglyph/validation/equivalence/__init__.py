"""Does the model grow networks like the data? Each simulation is observed as one of the specimens was."""
